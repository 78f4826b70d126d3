import type { Limits } from '../../../config/schema/server.js';
import { Body } from '../../../core/shape/body.js';
import { BodyProgram } from '../../../core/shape/body-program.js';
import { FORMATS } from '../../../core/shape/formats/table.js';
import type { HookCall } from '../../../core/shape/hooks/hook.js';
import { BodyError } from '../../../http/body-error.js';
import { listOf, type Mapping, parseExactly, toJson } from './exact.js';
import type { Step } from './rewinding.js';
import { transform } from './structure.js';

/** Takes an example's JSON to the old version. Undefined if that cannot be done. */
export type Reshape = (json: string) => Promise<string | undefined>;

/** Runs the edits that `steps` make to a response. They also turn a new request into an old one. */
export function reshapeBy(steps: readonly Step[] | undefined, call: HookCall, limits: Limits): Reshape {
  return async (json) => {
    const isOneWay = ({ operation, direction }: Step): boolean =>
      operation.transfer !== undefined || (direction === 'request' && operation.hooks?.request !== undefined);
    if (!steps || steps.some(isOneWay)) return undefined;
    const groups = steps.flatMap(
      ({ compiled: { change }, operation: { response, hooks, when }, direction, sites }) => {
        const edit = response ?? (direction === 'response' ? hooks?.response : undefined);
        const limited =
          hooks && when ? sites.map((site) => ({ ...site, accepts: when.fits.response })) : sites;
        return edit ? [[{ change, edit, effects: [], sites: limited }]] : [];
      },
    );
    if (groups.length === 0) return json;
    const program = new BodyProgram([...new Set(steps.map(({ compiled }) => compiled.change))], groups);
    try {
      return (
        await new Body(Buffer.from(json), FORMATS.json, limits).reshape(program, { ...call })
      ).bytes.toString();
    } catch (error) {
      if (error instanceof BodyError) return undefined;
      throw error;
    }
  };
}

/** The example itself if nothing in it changes. Documents often give JSON as a string, and it then stays one. */
export async function reshapeExample(example: unknown, reshape: Reshape): Promise<unknown> {
  const isText =
    typeof example === 'string' && /^\s*[[{]/.test(example) && parseExactly(example) !== undefined;
  const json = isText ? example : toJson(example);
  const result = await reshape(json);
  if (result === json) return example;
  return isText || result === undefined ? result : parseExactly(result);
}

/** The examples of a schema, which go through the engine once it is settled which schemas the document has. */
export class PendingExamples {
  constructor(
    readonly original: unknown,
    readonly isList: boolean,
    readonly steps: readonly Step[] | undefined,
  ) {}

  /** Two schemas that were written alike are one, whichever way their examples take. */
  toJSON(): unknown {
    return this.original;
  }
}

/** `document` with each pending example in its old shape, or without it. */
export async function settleExamples(
  document: Mapping,
  call: HookCall,
  limits: Limits,
  onLost: () => void,
): Promise<Mapping> {
  const waiting: [Mapping, string, PendingExamples][] = [];
  const result = transform(document, 'document', (copy) => {
    for (const [key, value] of Object.entries(copy))
      if (value instanceof PendingExamples) waiting.push([copy, key, value]);
    return copy;
  });
  for (const [schema, key, { original, isList, steps }] of waiting) {
    const values: unknown[] = [];
    for (const example of isList ? listOf(original) : [original]) {
      const value = await reshapeExample(example, reshapeBy(steps, call, limits));
      if (value === undefined) onLost();
      else values.push(value);
    }
    if (values.length === 0) delete schema[key];
    else schema[key] = isList ? values : values[0];
  }
  return result as Mapping;
}
