import type { ConfigPath } from './place.js';

/**
 * One thing wrong with a config, and how to fix it. A config given as an object has no file or line.
 *
 * @example
 * const summary = (problem: ConfigProblem) => `${problem.path}: ${problem.message}. ${problem.fix}`;
 */
export interface ConfigProblem {
  severity: 'error' | 'warning';
  /** The kind of a warning, like `data-loss`. An error has none. */
  code?: string;
  file?: string;
  line?: number;
  column?: number;
  /** Like `routes[1].upstream`. */
  path: string;
  message: string;
  fix: string;
}

/**
 * Thrown for an invalid config. The message lists every problem.
 *
 * @example
 * try {
 *   await createGate({ config: 'versiongate.yaml' });
 * } catch (error) {
 *   if (!(error instanceof ConfigError)) throw error;
 *   for (const { line, message, fix } of error.problems) console.error(line, message, fix);
 * }
 */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';

  constructor(readonly problems: readonly ConfigProblem[]) {
    super(problems.map(formatProblem).join('\n'));
  }
}

export function formatProblem(problem: ConfigProblem): string {
  const { severity, code, file, line, column, path, message, fix } = problem;
  const position = [file ?? 'config', line, column].filter((part) => part !== undefined).join(':');
  return `${position}: ${severity}: ${path ? `${path}: ` : ''}${message}${code ? ` [${code}]` : ''}\n  fix: ${fix}`;
}

export function formatPath(path: ConfigPath): string {
  return path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : index > 0 ? `.${key}` : key))
    .join('');
}
