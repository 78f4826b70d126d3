import { BodyError } from '../../../http/body-error.js';
import { Key } from '../json/key.js';
import type { Token } from '../json/tape.js';
import type { TokenSource } from '../json/token-source.js';
import type { Work } from '../json/work.js';
import { type Pointer, parsePointer, pointerText } from './pointer.js';

const NAMES = ['add', 'remove', 'replace', 'move', 'copy', 'test'] as const;

/** The members that RFC 6902 §4 gives a meaning. */
export const MEMBERS = {
  op: new Key('op'),
  path: new Key('path'),
  from: new Key('from'),
  value: new Key('value'),
};

/** One item of a JSON Patch. */
export interface PatchOperation {
  readonly op: (typeof NAMES)[number];
  readonly path: Pointer;
  readonly from?: Pointer | undefined;
  /** JSON text, so that numbers keep their digits. */
  readonly value?: string | undefined;
  /** The item as it was sent. Absent once it has been translated. */
  readonly text?: string | undefined;
}

const ROOT = 0;

/** Each operation is translated on its own, which costs far more than its bytes. Kubernetes has the same limit. */
const MAX_OPERATIONS = 10_000;

/** Whether the document is a list that begins with an operation. */
export function isPatch(source: TokenSource): boolean {
  const first =
    !source.isForm && source.kind(ROOT) === 'array' ? source.child(ROOT, new Key('0', 0)) : undefined;
  return first !== undefined && readOperation(source, first) !== undefined;
}

export function* readPatch(source: TokenSource): Work<PatchOperation[]> {
  const { meter, maxDepth } = source.options;
  const operations: PatchOperation[] = [];
  if (source.size(ROOT) > MAX_OPERATIONS)
    throw new BodyError('too-large', `is a JSON Patch with more than ${MAX_OPERATIONS} operations`);
  for (const item of source.members(ROOT)) {
    const operation = readOperation(source, item);
    if (!operation)
      throw new BodyError('invalid', `is a JSON Patch whose item ${operations.length} is not valid`);
    if (Math.max(operation.path.length, operation.from?.length ?? 0) > maxDepth)
      throw new BodyError('too-deep', `is a JSON Patch with a path deeper than ${maxDepth}`);
    // The text and the value are held as strings, of up to two bytes for each character.
    meter.addBuffer(4 * (source.end(item) - source.start(item)));
    operations.push(operation);
    yield;
  }
  return operations;
}

function readOperation(source: TokenSource, item: Token): PatchOperation | undefined {
  const stringAt = (key: Key): string | undefined => {
    const token = source.child(item, key);
    return token !== undefined && source.kind(token) === 'string' ? source.string(token) : undefined;
  };
  const pointerAt = (key: Key): Pointer | undefined => {
    const text = stringAt(key);
    return text === undefined ? undefined : parsePointer(text);
  };
  // Some servers, such as ASP.NET's, take the name in any case.
  const name = stringAt(MEMBERS.op)?.toLowerCase();
  const op = NAMES.find((each) => each === name);
  const path = pointerAt(MEMBERS.path);
  if (!op || !path) return undefined;
  const text = source.text(item);
  if (op === 'remove') return { op, path, text };
  if (op === 'move' || op === 'copy') {
    const from = pointerAt(MEMBERS.from);
    return from && { op, path, from, text };
  }
  const value = source.child(item, MEMBERS.value);
  return value === undefined ? undefined : { op, path, value: source.text(value), text };
}

export function writePatch(operations: readonly PatchOperation[]): Buffer {
  return Buffer.from(`[${operations.map(writeOperation).join(',')}]`);
}

function writeOperation({ op, path, from, value, text }: PatchOperation): string {
  if (text !== undefined) return text;
  const members = JSON.stringify({ op, from: from && pointerText(from), path: pointerText(path) });
  return value === undefined ? members : `${members.slice(0, -1)},"value":${value}}`;
}
