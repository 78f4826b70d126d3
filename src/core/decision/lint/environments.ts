import { distance } from 'fastest-levenshtein';
import type { Place } from '../../../config/place.js';
import type { Compiled } from './compiled.js';

const ABBREVIATIONS: Readonly<Record<string, readonly string[]>> = {
  production: ['prod', 'prd', 'live'],
  staging: ['stage', 'stg'],
  development: ['dev', 'develop'],
  testing: ['test'],
};

/**
 * Warns where `environment` and a flag's `environments` spell one environment in two ways. That no flag lists this
 * environment is no mistake in itself: staging may well use each flag's own settings.
 */
export function lintEnvironments({ config: { environment, flags } }: Compiled, root: Place): void {
  const usual = usualName(environment);
  const listed = Object.entries(flags).map(
    ([key, flag]) => [key, Object.keys(flag.environments ?? {})] as const,
  );
  const misspelt = listed
    .filter(([, names]) => !names.includes(environment))
    .flatMap(([key, names]) =>
      names.filter((name) => usualName(name) === usual).map((name) => ({ key, name })),
    );
  const [first] = misspelt;
  if (!first) return;
  // `production` is the default, so the config may have no `environment` to point at.
  if (environment !== 'production' && !listed.some(([, names]) => names.includes(environment))) {
    root
      .at('environment')
      .warn(
        'misspelt-environment',
        `no flag lists the environment ${environment}, and their settings for ${first.name} do not apply`,
        `Write "environment: ${first.name}", or rename it in the flags.`,
      );
    return;
  }
  for (const { key, name } of misspelt) {
    root
      .at('flags', key, 'environments', name)
      .warn(
        'misspelt-environment',
        `these settings do not apply, because the environment is ${environment}`,
        `Rename ${name} to ${environment}.`,
        { onKey: true },
      );
  }
}

/** `production` for `Prod` and `prodution`, but not for `production2` or `production-eu`. */
function usualName(name: string): string {
  const lower = name.toLowerCase();
  const isTypoOf = (full: string): boolean =>
    /^[a-z]+$/.test(lower) && !lower.startsWith(full) && distance(lower, full) <= (full.length > 8 ? 2 : 1);
  const [usual] =
    Object.entries(ABBREVIATIONS).find(([full, short]) => short.includes(lower) || isTypoOf(full)) ?? [];
  return usual ?? lower;
}
