import type { Literal } from './json/literal.js';
import type { Path } from './path.js';

/** What an operation did to a field, so that older changes can still find their resources. */
export type FieldHistory =
  | { kind: 'moved' | 'copied'; path: Path; oldPath: Path }
  | { kind: 'added'; path: Path }
  | { kind: 'mapped'; path: Path; oldValues(value: Literal): Literal[] };
