import type { BodyProgram } from '../shape/change-set.js';
import { type JsonDocument, JsonError, parseJson } from '../shape/json/document.js';
import { BodyError, type Lease } from './held-body.js';

export function parseBody(bytes: Buffer, { limits }: Lease): JsonDocument {
  try {
    return parseJson(bytes, limits.depth);
  } catch (cause) {
    if (!(cause instanceof JsonError)) throw cause;
    if (cause.kind === 'depth')
      throw new BodyError('too-deep', `is nested deeper than the limit of ${limits.depth}`);
    throw new BodyError('invalid', 'is not valid JSON', { cause });
  }
}

/** The reshaped bytes: the very Buffer that was parsed, if nothing changed. */
export function reshape(document: JsonDocument, program: BodyProgram): Buffer {
  program.run(document);
  return document.toBytes();
}
