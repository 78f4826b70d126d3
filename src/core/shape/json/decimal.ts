/** An exact decimal number: `units` × 10 ^ `exponent`. */
export interface Decimal {
  readonly units: bigint;
  readonly exponent: number;
}

/** The longest number that is computed with, as BigInt arithmetic is slower than linear in its length. */
export const MAX_NUMBER_LENGTH = 1000;
/** The precision of IEEE 754 decimal128. */
const QUOTIENT_DIGITS = 34;
/** A number that would need more zeros than this is written with an exponent. */
const MAX_ZEROS = 30;

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/**
 * Whether `text` is a decimal number. Also accepts what only forms and strings can hold: `007`, `+1`, `.5`.
 */
export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

/** Undefined if the text is no number, or too long to compute with. */
export function parseDecimal(text: string): Decimal | undefined {
  const match = text.length <= MAX_NUMBER_LENGTH ? DECIMAL.exec(text) : null;
  if (!match) return undefined;
  const [, sign, whole, fraction = '', power = '0'] = match;
  if (Math.abs(Number(power)) > 1e15) return undefined;
  return { units: BigInt(`${sign}${whole}${fraction}`), exponent: Number(power) - fraction.length };
}

export function multiply(a: Decimal, b: Decimal): Decimal {
  return { units: a.units * b.units, exponent: a.exponent + b.exponent };
}

/** Divides exactly if the quotient terminates, else rounds to the nearest. `b` must be positive. */
export function divide(a: Decimal, b: Decimal): Decimal {
  const exponent = a.exponent - b.exponent;
  if (a.units % b.units === 0n) return { units: a.units / b.units, exponent };
  const sign = a.units < 0n ? -1n : 1n;
  // A terminating quotient has fewer decimal places than the divisor has bits.
  const places = b.units.toString(2).length + QUOTIENT_DIGITS;
  const dividend = sign * a.units * 10n ** BigInt(places);
  const quotient = dividend / b.units;
  if (dividend % b.units === 0n) return { units: sign * quotient, exponent: exponent - places };
  const excess = String(quotient).length - QUOTIENT_DIGITS;
  const unit = 10n ** BigInt(excess);
  return { units: sign * ((quotient + unit / 2n) / unit), exponent: exponent - places + excess };
}

/** Whether dividing by this positive number always gives a terminating decimal. */
export function dividesExactly({ units }: Decimal): boolean {
  return 10n ** BigInt(units.toString(2).length) % units === 0n;
}

/** Rounds down to an integer. Undefined if the result is far beyond what a double holds. */
export function floor({ units, exponent }: Decimal): bigint | undefined {
  if (units === 0n) return 0n;
  if (exponent >= 0) return exponent > MAX_ZEROS ? undefined : units * 10n ** BigInt(exponent);
  const unit = 10n ** BigInt(Math.min(-exponent, String(units).length));
  return units / unit - (units % unit < 0n ? 1n : 0n);
}

/** Formats a decimal as a JSON number, with no trailing zeros in its fraction. */
export function formatDecimal({ units, exponent }: Decimal): string {
  if (units === 0n) return '0';
  const sign = units < 0n ? '-' : '';
  const all = String(units < 0n ? -units : units);
  let length = all.length;
  while (all[length - 1] === '0') length--;
  const digits = all.slice(0, length);
  const point = all.length + exponent;
  if (point - length > MAX_ZEROS || -point > MAX_ZEROS) return `${sign}${digits}e${point - length}`;
  if (point >= length) return sign + digits.padEnd(point, '0');
  if (point > 0) return `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
  return `${sign}0.${'0'.repeat(-point)}${digits}`;
}
