import { isDeepStrictEqual } from 'node:util';
import { entriesOf, isObject, type Json } from '../../../core/openapi/json.js';
import type { Violation } from '../../../core/openapi/validator.js';
import type { Traced } from '../comparison/trace.js';
import type { Description, Example } from './finding.js';
import type { Message, MessageSchema } from './message.js';
import { probesFor } from './probes.js';
import type { Reshaping } from './translation.js';
import { fromWire, toWire } from './wire.js';

/** The way of one message, from the side that sends it through the gateway to the side that receives it. */
export interface Passage {
  readonly sender: MessageSchema;
  readonly reshaping: Reshaping;
  readonly receiver: MessageSchema;
  /** Set if changes pass this message by, because of its status or its media type. */
  readonly missed?: MissedChanges | undefined;
  /** The bodies are not sent, but are what a patch applies to. */
  readonly isPatched?: boolean;
}

export interface MissedChanges {
  /** What would happen to the message if they applied. */
  readonly reshaping: Reshaping;
  /** For a mismatch that they would mend. */
  describe(traced: Traced): Description;
}

/** `passed`: valid messages were tried, and none showed the mismatch. `untried`: no valid one could be built. */
export type Attempt = Example | 'passed' | 'untried';

const MAX_SHRINK_STEPS = 200;

/** Looks for a message that is valid as it is sent, and invalid at the mismatch after the real engine has run. */
export async function findExample(traced: Traced, passage: Passage): Promise<Attempt> {
  let outcome: Attempt = 'untried';
  const tried = new Set<string>();
  for (const probe of probesFor(traced, passage.sender.schema)) {
    const text = JSON.stringify(probe);
    if (tried.has(text)) continue;
    tried.add(text);
    const attempt = await tryMessage(probe as Message, traced, passage);
    if (typeof attempt === 'object')
      return tried.size === 1 ? attempt : shrink(probe, attempt, traced, passage);
    if (attempt === 'passed') outcome = attempt;
  }
  return outcome;
}

async function tryMessage(
  sent: Message,
  traced: Traced,
  { sender, reshaping, receiver }: Passage,
): Promise<Attempt> {
  const wire = toWire(sent, sender);
  // A query or a form cannot carry everything, such as an empty list, so it is validated as it would arrive.
  if (sender.violations(fromWire(wire, sent, sender))?.length !== 0) return 'untried';
  const result = await reshaping.run(wire);
  if ('failure' in result) {
    return traced.mismatch.kind === 'unconvertible'
      ? { sent: shown(sent), problem: result.failure }
      : 'untried';
  }
  const received = fromWire(result, sent, receiver);
  const violations = receiver.violations(received);
  if (!violations) return 'untried';
  // In a union, the branches of other types complain too.
  const there = violations.filter((each) => isAt(each, traced));
  const violation = there.find(({ keyword }) => keyword !== 'type') ?? there[0];
  if (!violation || traced.mismatch.kind === 'unconvertible') return 'passed';
  // A form's numbers are read back as text where the receiver has no such field, which is no change worth showing.
  const isSame = isDeepStrictEqual(result, wire);
  return { sent: shown(sent), received: shown(isSame ? sent : received), problem: violation.message };
}

/** The example must fail for this mismatch, and not only for another in the same message. */
function isAt({ path, keyword }: Violation, { hops, mismatch }: Traced): boolean {
  if (keyword === 'anyOf' && mismatch.kind !== 'branch') return false;
  // A lone value in a query is read as a list of one, and a branch is rejected for any of its fields.
  const mayBeDeeper = mismatch.kind === 'branch' || mismatch.variant.isText;
  const hasLength = mayBeDeeper ? path.length >= hops.length : path.length === hops.length;
  return hasLength && hops.every(({ key }, depth) => key === undefined || key === path[depth]);
}

/** Drops fields and items for as long as the example still shows the mismatch. */
async function shrink(message: Json, example: Example, traced: Traced, passage: Passage): Promise<Example> {
  let [smallest, best] = [message, example];
  let steps = 0;
  for (let isSmaller = true; isSmaller; ) {
    isSmaller = false;
    for (const candidate of withoutOneMember(smallest)) {
      if (++steps > MAX_SHRINK_STEPS) return best;
      const attempt = await tryMessage(candidate as Message, traced, passage);
      if (typeof attempt !== 'object') continue;
      [smallest, best, isSmaller] = [candidate, attempt, true];
      break;
    }
  }
  return best;
}

function* withoutOneMember(value: Json): Generator<Json> {
  if (typeof value !== 'object' || value === null) return;
  const entries = Object.entries(value);
  const rebuild = (kept: [string, Json][]): Json =>
    Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
  for (const at of entries.keys()) yield rebuild(entries.toSpliced(at, 1));
  for (const [at, [key, member]] of entries.entries())
    for (const smaller of withoutOneMember(member)) yield rebuild(entries.with(at, [key, smaller]));
}

/** Without the parts that are empty. */
function shown(message: Message): Message {
  const isEmpty = (part: string, value: Json): boolean =>
    part !== 'body' && isObject(value) && entriesOf(value).length === 0;
  return Object.fromEntries(Object.entries(message).filter(([part, value]) => !isEmpty(part, value)));
}
