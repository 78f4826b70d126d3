import type { Limits } from '../../config/schema/server.js';
import { Body } from './body.js';
import type { BodyProgram, Reshaped } from './body-program.js';
import { FORMATS } from './formats/table.js';
import type { HookCall } from './hooks/hook.js';

export const EMPTY_OBJECT = Buffer.from('{}');

/**
 * Makes a JSON body for a message that has none in one version and needs one in the other, by running `program` on
 * `{}`. The bytes are empty if the program has put nothing into it.
 */
export async function supplyBody(program: BodyProgram, call: HookCall, limits: Limits): Promise<Reshaped> {
  const reshaped = await new Body(EMPTY_OBJECT, FORMATS.json, limits).reshape(program, call);
  return reshaped.bytes.equals(EMPTY_OBJECT) ? { ...reshaped, bytes: Buffer.alloc(0) } : reshaped;
}
