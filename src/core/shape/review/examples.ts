import type { Place } from '../../../config/place.js';
import type { ChangeConfig, ExampleConfig } from '../../../config/schema/changes.js';
import type { JsonValue } from '../../../config/schema/values.js';
import { Refusal } from '../../../http/refusal.js';
import { HookError } from '../hook-error.js';
import type { HookCall } from '../hooks/hook.js';
import { type JsonDocument, JsonError, parseJson } from '../json/document.js';
import type { Key } from '../json/key.js';
import { compileConstant } from '../json/value.js';
import { fillIn } from '../operations/add.js';
import { type Operation, requestEdit } from '../operations/operation.js';
import type { Direction } from '../resource.js';
import { ANYTHING, diff } from './diff.js';
import { type ExampleHead, exampleHead } from './example-head.js';

/** One direction of one example. */
interface ExampleRun {
  readonly direction: Direction;
  readonly given: JsonValue;
  readonly expected: JsonValue;
  readonly call: HookCall;
  newHead(): ExampleHead;
}

const FIX = 'Correct the operations or the example.';

const SIDES = { request: ['old', 'new'], response: ['new', 'old'] } as const;

/** Reports each of `directions` in which the operations do not turn one body of `example` into the other. */
export async function runExample(
  example: ExampleConfig,
  change: ChangeConfig,
  operations: readonly Operation[],
  directions: readonly Direction[],
  place: Place,
): Promise<void> {
  if (example.in && !directions.includes(example.in)) {
    place.at('in').error(`this change applies to no ${example.in}`, 'Remove in.');
    return;
  }
  // Every request has a query, also where the change applies to no request body.
  if (example.query && !directions.includes('request')) {
    const head = exampleHead({ query: example.query }, change, [], 'request');
    const lines = head.differences();
    if (lines.length > 0) {
      place
        .at('query', 'new')
        .error(['old does not become new (- expected, + actual)', ...lines].join('\n    '), FIX);
    }
  }
  for (const direction of example.in ? [example.in] : directions) {
    const [from, to] = SIDES[direction];
    const call = callFor(example, change, direction);
    const lines = await differences(
      {
        direction,
        given: example[from],
        expected: example[to],
        call,
        newHead: () => exampleHead(example, change, operations, direction),
      },
      operations,
    );
    if (lines.length === 0) continue;
    const heading = `as a ${direction}, ${from} does not become ${to} (- expected, + actual)`;
    const oneWay = direction === 'request' ? 'response' : 'request';
    const hint = example.in || directions.length < 2 ? '' : ` If it holds one way only, add "in: ${oneWay}".`;
    place.at(to).error([heading, ...lines].join('\n    '), FIX + hint);
  }
}

function callFor({ context = {} }: ExampleConfig, { route }: ChangeConfig, direction: Direction): HookCall {
  const [, method = 'POST', path = '/'] = /^(?:(\w+)\s+)?(\/.*)$/.exec(route?.text ?? '') ?? [];
  const status = direction === 'response' ? 200 : undefined;
  return {
    version: undefined,
    method: method.toUpperCase(),
    path,
    status,
    context: JSON.parse(JSON.stringify(context)),
  };
}

async function differences(run: ExampleRun, operations: readonly Operation[]): Promise<string[]> {
  if (run.direction === 'response') return (await attempt(run, operations.toReversed())).lines;
  const isPatch = run.call.method === 'PATCH';
  const applied = operations.map((operation) => ({ ...operation, request: requestEdit(operation, isPatch) }));
  const plain = await attempt(run, applied);
  if (plain.lines.length === 0 || !plain.hasRun) return plain.lines;
  const lenient = await attempt(run, applied.map(supplyAdded));
  return lenient.hasRun && lenient.lines.length < plain.lines.length ? lenient.lines : plain.lines;
}

/**
 * Fills in a placeholder for a field that was added without a default: no old request has it, but the
 * example's new body may.
 */
function supplyAdded(operation: Operation): Operation {
  const { history, request } = operation.when?.operation ?? operation;
  if (request || history?.kind !== 'added') return operation;
  const { path } = history;
  return {
    effects: operation.effects,
    request: fillIn({ path, parent: path.slice(0, -1), key: path.at(-1) as Key }, compileConstant(ANYTHING)),
  };
}

async function attempt(
  { direction, given, expected, call, newHead }: ExampleRun,
  operations: readonly Operation[],
): Promise<{ hasRun: boolean; lines: string[] }> {
  const document = documentOf(given);
  const { holder } = document;
  let head: ExampleHead;
  try {
    head = newHead();
    for (const operation of operations) {
      operation[direction]?.(holder, 0);
      if (operation.when && !operation.when.fits[direction](holder.source, document.root)) continue;
      const { transfer } = operation;
      const resource =
        transfer && (direction === 'request' || transfer.slot.part === 'header') && holder.open(0);
      if (resource) head.transit?.move(transfer, resource);
      await operation.hooks?.[direction]?.run(
        { parents: [holder], indexes: [0], enclosing: [], hasDeferred: false },
        call,
      );
    }
    head.transit?.finish();
  } catch (error) {
    if (!(error instanceof JsonError || error instanceof HookError || error instanceof Refusal)) throw error;
    const cause = error.cause === undefined ? '' : ` (${String(error.cause)})`;
    return { hasRun: false, lines: [`it fails: ${error.message}${cause}`] };
  }
  return { hasRun: true, lines: [...diff(documentOf(expected), document), ...head.differences()] };
}

function documentOf(value: JsonValue): JsonDocument {
  const draft = parseJson(Buffer.from('null'), 1);
  draft.holder.set(0, compileConstant(value)(draft.source));
  return parseJson(draft.toBytes(), Number.POSITIVE_INFINITY);
}
