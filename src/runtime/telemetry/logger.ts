import { destination, pino, stdTimeFunctions } from 'pino';

type Log = (fields: object, message: string) => void;

/**
 * The part of a pino logger that the gateway uses.
 *
 * @example
 * const write = (fields: object, message: string) => console.error(message, fields);
 * const logger: Logger = { debug() {}, info() {}, warn: write, error: write };
 * await createGate({ config: 'versiongate.yaml', logger });
 */
export interface Logger {
  debug: Log;
  info: Log;
  warn: Log;
  error: Log;
}

export const STDOUT = 1;
export const STDERR = 2;

/** One JSON object per line. JSON's escapes keep a caller's text from forging a line. */
export function createLogger(descriptor: number, level = 'info'): Logger & { level: string } {
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (name: string) => ({ level: name }) },
  };
  return pino(options, destination({ fd: descriptor, sync: true }));
}
