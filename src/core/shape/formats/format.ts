import type { Charset } from '../../../http/charset.js';
import type { JsonDocument } from '../json/document.js';
import type { SourceOptions } from '../json/token-source.js';
import type { Work } from '../json/work.js';
import type { Transcoder } from './transcoding.js';

/** A kind of body that changes can be applied to. */
export type BodyFormat = DocumentFormat | StreamFormat;

interface Format {
  /** Matches the `Content-Type` values of this format. */
  readonly mediaType: RegExp;
  /** Whether responses in this format are reshaped. Requests always are. */
  readonly inResponses: boolean;
  /** Absent for a format that is UTF-8 whatever its label says. Throws a BodyError for a charset that it cannot have. */
  readonly transcoderFor?: (charset: Charset) => Transcoder;
  /** Set by `inCharset` for a body that is not UTF-8. */
  readonly transcoder?: Transcoder;
}

/** A format whose body is one document. It is buffered whole, and `limits.body` bounds the body. */
export interface DocumentFormat extends Format {
  readonly kind: 'document';
  /** Whether no bytes at all are a document, into which defaults are filled. */
  readonly mayBeEmpty?: boolean;
  /** The document writes itself back in this format. */
  parse(bytes: Buffer, options: SourceOptions): Work<JsonDocument>;
}

/** A format whose body is a series of records that hold JSON. It is streamed, and `limits.body` bounds a record. */
export interface StreamFormat extends Format {
  readonly kind: 'stream';
  /** Called once for each stream, so a framer may keep state for a delimiter that spans two chunks. */
  createFramer(): Framer;
  /**
   * Passes the JSON of each record through `reshape`, and keeps the bytes around it. `records` holds whole records,
   * except that the last record of a stream may lack its delimiter.
   */
  mapRecords(records: Buffer, reshape: ReshapeJson): Promise<Buffer>;
}

/** Takes each chunk of a stream in turn. Returns the offset after the last record that ends in it, or 0 if none does. */
export type Framer = (chunk: Buffer) => number;

/** Reshapes one JSON text. Returns a promise only if it has to wait. Text that is not JSON fails with a JsonError. */
export type ReshapeJson = (json: Buffer) => Buffer | Promise<Buffer>;
