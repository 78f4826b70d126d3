import { floor, parseDecimal } from '../json/decimal.js';
import { Literal } from '../json/literal.js';

/**
 * A timestamp format, converted to and from milliseconds since 1970. Both give undefined for an invalid
 * value.
 */
export interface TimeFormat {
  read(text: string): number | undefined;
  write(milliseconds: number): Literal | undefined;
}

/** RFC 3339 §5.6, with the space and the lower case that its notes allow. */
const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)[Tt ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)(?:\.(\d+))?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

const EARLIEST = Date.parse('0000-01-01T00:00:00Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');

/** A Unix time format. `places` is the number of decimal places from its unit to milliseconds. */
function sinceEpoch(places: number): TimeFormat {
  return {
    read(text: string): number | undefined {
      const amount = parseDecimal(text);
      const milliseconds = Number(
        amount && floor({ units: amount.units, exponent: amount.exponent + places }),
      );
      return Number.isSafeInteger(milliseconds) ? milliseconds : undefined;
    },
    write: (milliseconds) => new Literal(Math.floor(milliseconds / 10 ** places)),
  };
}

const rfc3339: TimeFormat = {
  read(text: string): number | undefined {
    const [, date, hour, minute, second, fraction = '', offset] = DATE_TIME.exec(text) ?? [];
    // Date.parse would take 30 February for a day in March.
    if (!offset || new Date(`${date}T00:00:00Z`).getUTCDate() !== Number(date?.slice(8))) return undefined;
    const start = Date.parse(`${date}T${hour}:${minute}:00${offset.toUpperCase()}`);
    return start + Number(second) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  },
  write(milliseconds: number): Literal | undefined {
    if (milliseconds < EARLIEST || milliseconds > LATEST) return undefined;
    return new Literal(new Date(milliseconds).toISOString().replace('.000Z', 'Z'));
  },
};

export const TIME_FORMATS: Readonly<Partial<Record<string, TimeFormat>>> = {
  unix: sinceEpoch(3),
  unixMs: sinceEpoch(0),
  rfc3339,
};
