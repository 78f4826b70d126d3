import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Value } from '../json/container.js';
import { type Decimal, divide, formatDecimal, isDecimal, multiply, parseDecimal } from '../json/decimal.js';
import { Literal, numberLiteral } from '../json/literal.js';
import { kindOf, textOf } from '../json/value.js';
import { compilePath } from '../path.js';
import { atPath, type Edit, fieldError, type Operation } from './operation.js';

export function compileScale({ field, by }: OperationConfigs['scale'], place: Place): Operation | undefined {
  const path = compilePath(field, place.at('field'));
  const factor = parseDecimal(by);
  if (!factor || factor.units <= 0n) {
    place
      .at('by')
      .error(`${JSON.stringify(by)} is not a number above 0`, 'Write the factor from old to new, like 100.');
    return undefined;
  }
  if (!path) return undefined;
  const forward = rescale(field, (amount) => multiply(amount, factor));
  const back = rescale(field, (amount) => divide(amount, factor));
  return {
    request: atPath(path, forward),
    response: atPath(path, back),
    effects: {
      request: [{ kind: 'scale', at: path, factor: Number(by), edit: forward }],
      response: [{ kind: 'scale', at: path, factor: 1 / Number(by), edit: back }],
    },
  };
}

/** Numbers in strings are scaled too, as a lenient reader would otherwise take them in the wrong unit. */
function rescale(field: string, compute: (amount: Decimal) => Decimal): Edit {
  return (parent, index) => {
    const value = parent.values[index] as Value;
    const text = textOf(parent.source, value)?.trim();
    if (text === undefined || !isDecimal(text)) return;
    const amount = parseDecimal(text);
    if (!amount) throw fieldError(field, 'is too long a number to scale');
    const result = formatDecimal(compute(amount));
    parent.set(
      index,
      kindOf(parent.source, value) === 'string' ? new Literal(result) : numberLiteral(result),
    );
  };
}
