import { existsSync } from 'node:fs';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

/** A failure that the user can fix. It is printed without a stack trace. */
export class CommandError extends Error {
  readonly exitCode: number = EXIT_FAILED;
}

export class UsageError extends CommandError {
  override readonly exitCode = EXIT_USAGE;
}

export interface CommonOptions {
  config?: string;
  json?: boolean;
}

const DEFAULT_FILES = ['versiongate.yaml', 'versiongate.yml', 'versiongate.json'] as const;

export function configPath({ config }: CommonOptions): string {
  // An unset shell variable must not quietly select another config.
  if (config === '') throw new UsageError('--config is empty. Name a file.');
  return config ?? (process.env.VERSIONGATE_CONFIG || DEFAULT_FILES.find(existsSync) || DEFAULT_FILES[0]);
}
