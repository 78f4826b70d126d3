import type { Place } from '../../../config/place.js';
import type { OperationConfig, OperationConfigs } from '../../../config/schema/operations.js';
import type { HookFile, HookFiles } from '../hooks/load.js';
import { dividesExactly, parseDecimal } from '../json/decimal.js';
import { readPairs } from '../operations/values.js';
import { parsePath, sharedLength } from '../path.js';
import type { Direction } from '../resource.js';

/** A loss of data: the direction that it happens in, what is lost, and the fix. */
type Loss = readonly [direction: Direction, message: string, fix: string];

const KEEP_IT = 'If old callers rely on it, keep the old field in the service beside the new one.';

/** Warns of an operation that loses data or cannot be reversed, in the bodies that its change applies to. */
export function warnOfLosses(
  { rename, remove, values, convert, scale, join, code }: OperationConfig,
  hooks: HookFiles,
  directions: readonly Direction[],
  place: Place,
): void {
  const losses = {
    rename: rename && renameLoss(rename),
    remove: remove && removeLoss(remove),
    values: values && valuesLoss(values),
    convert: convert && convertLoss(convert),
    scale: scale && scaleLoss(scale),
    join: join && joinLoss(join),
    code: code && directions.length > 1 ? codeLoss(code.file, hooks.get(code.file)) : undefined,
  };
  for (const [name, loss] of Object.entries(losses)) {
    if (loss && directions.includes(loss[0]))
      place.at(name).warn('data-loss', loss[1], loss[2], { onKey: true });
  }
}

function renameLoss({ from, to }: OperationConfigs['rename']): Loss | undefined {
  const [inner = [], outer = []] = [parsePath(from), parsePath(to)];
  if (sharedLength(inner, outer) < outer.length) return undefined;
  return [
    'request',
    `unwrapping ${from} loses all else in ${to}`,
    'If it holds other fields, rename them first.',
  ];
}

function removeLoss({ field, value, copy }: OperationConfigs['remove']): Loss | undefined {
  if (value !== undefined || copy !== undefined) return undefined;
  return [
    'response',
    `${field} cannot be restored, so old callers no longer get it`,
    'Add value: CONSTANT or copy: FIELD, or compute it with code.',
  ];
}

function valuesLoss(config: OperationConfigs['values']): Loss | undefined {
  const { olds, news } = readPairs(config);
  for (const [index, target] of news.entries()) {
    const first = news.findIndex((each) => each.equals(target));
    if (first === index) continue;
    const [kept, lost] = [olds[first]?.encoded.json, olds[index]?.encoded.json];
    return [
      'response',
      `${kept} and ${lost} both become ${target.encoded.json}, which cannot be reversed: old callers always get ${kept}`,
      'Put first the value that they should get, or tell the two apart with code.',
    ];
  }
  return undefined;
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
