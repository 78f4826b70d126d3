import type { Effects } from '../effect.js';
import type { Transfer } from '../operations/operation.js';
import type { RequestHead, ResponseHead } from './parts.js';
import type { QueryFields } from './query-fields.js';

/** What one entry of `ops` does to the head. */
export interface HeadEdit {
  readonly request?: (head: RequestHead) => void;
  /** Returns whether it found something to edit. */
  readonly response?: (head: ResponseHead) => boolean;
  /** What `request` and `response` do to values, as data. */
  readonly effects?: Effects;
  /** Returns whether the response had the status. */
  readonly status?: (head: ResponseHead) => boolean;
  /** Marks the turn of a `rename` between the head and the body, which the body's program runs. */
  readonly transfer?: Transfer;
  /** Undoes `request` in the query of a URL that a response holds. */
  readonly link?: (query: QueryFields) => void;
}
