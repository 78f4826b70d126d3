import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Container, Value } from '../json/container.js';
import { formatDecimal, parseDecimal } from '../json/decimal.js';
import { Key } from '../json/key.js';
import { canonicalNumber, isJsonNumber, Literal, numberLiteral } from '../json/literal.js';
import { joinItems, splitText } from '../json/separated.js';
import { isBlank, kindOf, listOf, lookUp, textOf } from '../json/value.js';
import { compilePath } from '../path.js';
import { atPath, type Edit, fieldError, type Operation } from './operation.js';
import { TIME_FORMATS, type TimeFormat } from './times.js';

type Config = OperationConfigs['convert'];
type Type = Config['from'];

/** Returns the replacement for a member that is not null, or undefined if it cannot be converted. */
type Conversion = (parent: Container, index: number) => Value | undefined;

const FIRST = new Key('0', 0);
const NULL = new Literal(null);
const TRUE = new Literal(true);
const FALSE = new Literal(false);

export function compileConvert(config: Config, place: Place): Operation | undefined {
  const { field, from, to, separator } = config;
  const path = compilePath(field, place.at('field'));
  if (from === to) {
    place.error(`from and to are both ${from}`, 'Change one of them, or remove the operation.');
  } else if (from in TIME_FORMATS !== to in TIME_FORMATS) {
    place.error(
      `${from} cannot be converted to ${to}`,
      'Convert among unix, unixMs and rfc3339, or among string, number, boolean and list.',
    );
  } else if (separator !== undefined && [from, to].sort().join() !== 'list,string') {
    place.at('separator').error('separator goes only between string and list', 'Remove it.');
  } else if (path) {
    const [forward, back] = [convert(config, from, to), convert(config, to, from)];
    const effect = { kind: 'convert', at: path, separator } as const;
    return {
      request: atPath(path, forward),
      response: atPath(path, back),
      effects: {
        request: [{ ...effect, from, to, edit: forward }],
        response: [{ ...effect, from: to, to: from, edit: back }],
      },
    };
  }
  return undefined;
}

function convert({ field, separator }: Config, from: Type, to: Type): Edit {
  const conversion = choose(from, to, separator);
  return (parent, index) => {
    const value = parent.values[index] as Value;
    if (isBlank(parent.source, value)) return;
    const result = conversion(parent, index);
    if (result === undefined) throw fieldError(field, `cannot be converted from ${from} to ${to}`);
    if (result !== parent.values[index]) parent.set(index, result);
  };
}

function choose(from: Type, to: Type, separator: string | undefined): Conversion {
  const [reader, writer] = [TIME_FORMATS[from], TIME_FORMATS[to]];
  if (reader && writer) return betweenTimes(reader, writer);
  if (to === 'list') return toList(separator);
  if (from === 'list') return separator === undefined ? firstItem : toSeparated(separator);
  const make = to === 'number' ? toNumber : to === 'boolean' ? toBoolean : toText;
  return ({ source, values }, index) => {
    const value = values[index] as Value;
    if (kindOf(source, value) === to) return value;
    const text = textOf(source, value);
    return text === undefined ? undefined : make(text, from);
  };
}

function toText(text: string): Literal {
  return new Literal(text);
}

function toNumber(text: string, from: Type): Literal | undefined {
  if (isJsonNumber(text)) return numberLiteral(text);
  if (from === 'boolean' && (text === 'true' || text === 'false'))
    return new Literal(Number(text === 'true'));
  const amount = parseDecimal(text);
  return amount && numberLiteral(formatDecimal(amount));
}

function toBoolean(text: string): Literal | undefined {
  if (text === 'true' || text === 'false') return text === 'true' ? TRUE : FALSE;
  if (!isJsonNumber(text)) return undefined;
  return canonicalNumber(text) === '0' ? FALSE : TRUE;
}

function betweenTimes(reader: TimeFormat, writer: TimeFormat): Conversion {
  return ({ source, values }, index) => {
    const value = values[index] as Value;
    const text = textOf(source, value) ?? '';
    const instant = reader.read(text);
    if (instant !== undefined) return writer.write(instant);
    return writer.read(text) === undefined ? undefined : value;
  };
}

function toList(separator: string | undefined): Conversion {
  return ({ source, values }, index) => {
    const value = values[index] as Value;
    if (kindOf(source, value) === 'array') return value;
    return separator === undefined ? listOf(source, [value]) : splitText(source, value, separator);
  };
}

function firstItem(parent: Container, index: number): Value | undefined {
  const list = parent.open(index);
  if (!list || list.keys) return parent.values[index] as Value;
  return lookUp(parent.source, list, [FIRST]) ?? NULL;
}

function toSeparated(separator: string): Conversion {
  return (parent, index) => {
    const list = parent.open(index);
    if (!list) return parent.values[index] as Value;
    return list.keys ? undefined : joinItems(list, separator);
  };
}
