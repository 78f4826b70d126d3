import { Place } from '../../../config/place.js';
import type { OperationConfig, OperationConfigs } from '../../../config/schema/operations.js';
import { untestedBack } from '../head/fields.js';
import { describeSlot, slotOf } from '../head/slot.js';
import { textPairs } from '../head/value-map.js';
import type { HookFile, HookFiles } from '../hooks/load.js';
import { dividesExactly, parseDecimal } from '../json/decimal.js';
import { identityOf } from '../operations/equality.js';
import type { Operation } from '../operations/operation.js';
import { compileOperation } from '../operations/table.js';
import { readPairs, showValue, type ValuePair } from '../operations/values.js';
import { parsePath, sharedLength } from '../path.js';
import type { Direction } from '../resource.js';

/** A loss of data: the direction that it happens in, what is lost, and the fix. */
type Loss = readonly [direction: Direction, message: string, fix: string];

const KEEP_IT = 'If old callers rely on it, keep the old field in the service beside the new one.';

/** Warns of an operation that loses data or cannot be reversed, in the bodies that its change applies to. */
export function warnOfLosses(
  config: OperationConfig,
  hooks: HookFiles,
  directions: readonly Direction[],
  place: Place,
): void {
  const { rename, add, append, remove, values, convert, scale, join, code, query, header, when } = config;
  const untested =
    header && when && (header.rename ?? header.values)
      ? untestedBack(header, when)
      : untestedInBody(when && compileOperation(config, new Place(), hooks));
  const losses: Record<string, readonly (Loss | undefined)[]> = {
    rename: [rename && renameLoss(rename), rename && transferLoss(rename)],
    add: [add && !when ? patchLoss(add) : undefined],
    append: [append && !when ? patchLoss(append) : undefined],
    remove: [remove && removeLoss(remove)],
    values: values ? valuesLosses(readPairs(values)) : [],
    convert: [convert && convertLoss(convert)],
    scale: [scale && scaleLoss(scale)],
    join: [join && joinLoss(join)],
    code: code && directions.length > 1 ? [codeLoss(code.file, hooks.get(code.file))] : [],
    header: header?.values ? valuesLosses(textPairs(header.values)) : [],
    when: [whenLoss(untested)],
  };
  const warn = (name: string, [, message, fix]: Loss): void =>
    place.at(name).warn('data-loss', message, fix, { onKey: true });
  for (const [name, own] of Object.entries(losses))
    for (const loss of own) if (loss && directions.includes(loss[0])) warn(name, loss);
  // Only requests have a query, and they have it whichever bodies the change applies to.
  for (const loss of query?.values ? valuesLosses(textPairs(query.values)) : [])
    if (loss[0] === 'request') warn('query', loss);
}

function renameLoss({ from, to }: OperationConfigs['rename']): Loss | undefined {
  if (typeof from !== 'string' || typeof to !== 'string') return undefined;
  const [inner = [], outer = []] = [parsePath(from), parsePath(to)];
  if (sharedLength(inner, outer) < outer.length) return undefined;
  return [
    'request',
    `unwrapping ${from} loses all else in ${to}`,
    'If it holds other fields, rename them first.',
  ];
}

function transferLoss({ from, to }: OperationConfigs['rename']): Loss | undefined {
  if (typeof from !== 'string' || typeof to === 'string') return undefined;
  return [
    'request',
    `${describeSlot(slotOf(to))} holds only text, so ${from} loses its type, and is not sent if it is null`,
    'If it is a number or a boolean, first convert it to string. If null has a meaning, give it a text with values.',
  ];
}

/** A field inside another is filled in only where the caller sent that one, so it overwrites nothing unasked. */
function patchLoss({ field, patch }: OperationConfigs['add' | 'append']): Loss | undefined {
  if (!patch || parsePath(field)?.length !== 1) return undefined;
  return [
    'request',
    `every PATCH that leaves out ${field} overwrites what the service has stored there`,
    'If the service stores it, remove patch, or limit the operation with when.',
  ];
}

function removeLoss({ field, value, copy }: OperationConfigs['remove']): Loss | undefined {
  if (value !== undefined && copy !== undefined) {
    return [
      'request',
      `an old caller that sends ${field} back as ${showValue(value)} sets ${copy} to that, where it was null`,
      'If that matters, map it back with values, or add in: response.',
    ];
  }
  if (value !== undefined || copy !== undefined) return undefined;
  return [
    'response',
    `${field} cannot be restored, so old callers no longer get it`,
    'Add value: CONSTANT or copy: FIELD, or compute it with code.',
  ];
}

function valuesLosses(pairs: readonly ValuePair[]): Loss[] {
  const losses: Loss[] = [];
  const merged = firstMerge(pairs);
  if (merged) {
    losses.push([
      'response',
      `${merged.kept} and ${merged.lost} both become ${merged.result}, which cannot be reversed: old callers always get ${merged.kept}`,
      'Put first the value that they should get, or tell the two apart with code.',
    ]);
  }
  const split = firstMerge(pairs.map(({ from, to }) => ({ from: to, to: from })));
  if (split) {
    losses.push([
      'request',
      `old callers see ${split.kept} and ${split.lost} as ${split.result}, which cannot be reversed: the service always gets ${split.kept}`,
      'Put first the value that it should get. If requests never hold it, add in: response.',
    ]);
  }
  return losses;
}

/** The first two values that have the same result. */
function firstMerge(pairs: readonly ValuePair[]): { kept: string; lost: string; result: string } | undefined {
  for (const pair of pairs) {
    const first = pairs.find(({ to }) => identityOf(to) === identityOf(pair.to)) as ValuePair;
    if (first !== pair)
      return { kept: showValue(first.from), lost: showValue(pair.from), result: showValue(pair.to) };
  }
  return undefined;
}

/** `names` are the conditions that cannot be tested on the new shape. */
function whenLoss(names: readonly string[]): Loss | undefined {
  if (names.length === 0) return undefined;
  return [
    'response',
    `the operation overwrites ${names.join(' and ')}, so responses are changed back without that condition`,
    'Test a field that it leaves alone or moves, or write a change for each direction with in.',
  ];
}

function untestedInBody(operation: Operation | undefined): string[] {
  const runsBack = operation?.response ?? operation?.transfer?.slot.part === 'header';
  if (!operation?.when || !runsBack) return [];
  const { request, response } = operation.when;
  return request.map(({ name }) => name).filter((name) => !response.some((each) => each.name === name));
}

function convertLoss({ field, from, to, separator }: OperationConfigs['convert']): Loss | undefined {
  if (from === 'list' || to === 'list') {
    if (separator !== undefined) return undefined;
    const direction = from === 'list' ? 'request' : 'response';
    return [
      direction,
      `a ${direction} keeps only the first item of ${field}`,
      'For a string that holds all items, add separator.',
    ];
  }
  if (from === 'number' && to === 'boolean') {
    return [
      'response',
      `every ${field} but 0 comes back as 1`,
      'If it is only ever 0 or 1, use values: { 0: false, 1: true }.',
    ];
  }
  if (to === 'unix')
    return [
      'request',
      `${field} loses fractions of a second${from === 'rfc3339' ? ' and its UTC offset' : ''}`,
      KEEP_IT,
    ];
  return from === 'rfc3339' ? ['request', `${field} loses its UTC offset`, KEEP_IT] : undefined;
}

function scaleLoss({ field, by }: OperationConfigs['scale']): Loss | undefined {
  const factor = parseDecimal(by);
  if (!factor || dividesExactly(factor)) return undefined;
  return [
    'response',
    `${field} is rounded where dividing by ${by} does not end`,
    'To round it your own way, use code.',
  ];
}

function joinLoss({ from, separator }: OperationConfigs['join']): Loss {
  return [
    'response',
    `the join cannot be reversed if ${from[0]} is missing or contains ${JSON.stringify(separator)}`,
    KEEP_IT,
  ];
}

function codeLoss(name: string, file: HookFile | undefined): Loss | undefined {
  if (!file || (file.request && file.response)) return undefined;
  const missing = file.request ? 'response' : 'request';
  return [
    missing,
    `${name} exports no ${missing}, so ${missing}s pass it unchanged`,
    `Export ${missing} too; an empty function says that there is nothing to do.`,
  ];
}
