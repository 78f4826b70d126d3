import type { Place } from '../../../config/place.js';
import type { FlagConfig, FlagSettings, ServeConfig } from '../../../config/schema/flags.js';

/** A flag's own settings, then those of each of its environments, with where each is written. */
export function writtenSettings(flag: FlagConfig, place: Place): [FlagSettings, Place][] {
  const environments = Object.entries(flag.environments ?? {}).map(
    ([name, settings]): [FlagSettings, Place] => [settings, place.at('environments', name)],
  );
  return [[flag, place], ...environments];
}

/** What `default` and each rule serve, with where each is written. */
export function writtenServes(settings: FlagSettings, place: Place): [ServeConfig, Place][] {
  const serves = (settings.rules ?? []).map(({ serve }, index): [ServeConfig, Place] => [
    serve,
    place.at('rules', index, 'serve'),
  ]);
  return settings.default === undefined ? serves : [...serves, [settings.default, place.at('default')]];
}
