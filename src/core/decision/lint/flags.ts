import { Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import type { FlagConfig, FlagSettings, ServeConfig } from '../../../config/schema/flags.js';
import { variationNames } from '../../rules/config-variations.js';
import { liveItem } from '../../rules/model.js';
import type { Compiled } from './compiled.js';
import { writtenServes, writtenSettings } from './flag-settings.js';

const TURN_IT_ON = 'Give it "default: true", or a rule or a target that serves true.';

export function lintFlags({ config }: Compiled, root: Place): void {
  const reported = new Set<string>();
  const warnIfNeverTrue = (key: string | undefined, consequence: string, place: Place): void => {
    const culprit = key === undefined ? undefined : neverTrue(key, config);
    if (culprit === undefined) return;
    reported.add(culprit);
    const subject = culprit === key ? key : `${culprit}, which ${key} requires,`;
    place.warn('flag-never-true', `the flag ${subject} serves true to nobody, so ${consequence}`, TURN_IT_ON);
  };
  for (const [index, { require }] of config.routes.entries())
    warnIfNeverTrue(require, 'every caller gets 404', root.at('routes', index, 'require'));

  for (const [key, flag] of Object.entries(config.flags)) {
    const place = root.at('flags', key);
    const saysOnlyEnabled = flag.enabled && flag.variations === undefined && flag.default === undefined;
    if (saysOnlyEnabled && !reported.has(key) && !servesTrue(flag))
      warnIfNeverTrue(key, '"enabled: true" does not turn it on', place.at('enabled'));
    for (const [{ variations, off = flag.off }, at] of writtenSettings(flag, place)) {
      if (off !== undefined || !Array.isArray(variations) || variations[0] !== true) continue;
      const message =
        'the first variation is served while the flag is off, so switching it off gives everybody true';
      at.at('variations').warn('true-when-off', message, 'Put false first. If you mean it, add "off: true".');
    }
  }
}

/** The flag, this or one that it requires, that no environment lets serve true. A source's flag may do so at any time. */
function neverTrue(key: string, { flags }: Config): string | undefined {
  const needed = new Set([key]);
  for (const each of needed) {
    if (!Object.hasOwn(flags, each)) continue;
    const flag = flags[each] as FlagConfig;
    if (!servesTrue(flag)) return each;
    if (flag.environments || flag.off !== undefined || flag.variations) continue;
    for (const [required, variation] of Object.entries(flag.requires ?? {}))
      if (variation === 'true' && flags[required]?.variations === undefined) needed.add(required);
  }
  return undefined;
}

/** `enabled: false` and a share of 0 are ignored, since they hold a feature back on purpose. */
function servesTrue(flag: FlagConfig): boolean {
  return writtenSettings(flag, new Place()).some(([own, place]) => {
    const settings: FlagSettings = { ...flag, ...own };
    const { variations = [false, true], targets = {} } = settings;
    const names = variationNames(settings);
    const served = [
      settings.off ?? names[0],
      settings.default === undefined ? names[0] : undefined,
      ...Object.keys(targets),
      ...writtenServes(settings, place).flatMap(([serve]) => namesServed(serve)),
    ];
    return Object.values(variations).some((value, index) => value === true && served.includes(names[index]));
  });
}

function namesServed(serve: ServeConfig): string[] {
  if (typeof serve === 'string') return [serve];
  return 'split' in serve ? Object.keys(serve.split) : [serve.rollout.from, serve.rollout.to];
}

/** Warns of rollouts that no request takes part in. */
export function lintRollouts({ config, routes, versions, rules }: Compiled, root: Place): void {
  const read = new Set([
    ...routes.all.flatMap(({ flags }) => flags),
    ...config.changes.map(({ flag }) => flag),
    versions?.defaultFlag,
  ]);
  for (const key of read) {
    const flag = key === undefined ? undefined : liveItem(rules.data.flags, key);
    for (const required of flag?.prerequisites ?? []) read.add(required.key);
  }
  for (const [key, flag] of Object.entries(config.flags)) {
    if (read.has(key)) continue;
    const [, place] =
      writtenSettings(flag, root.at('flags', key))
        .flatMap(([settings, at]) => writtenServes(settings, at))
        .find(([serve]) => typeof serve === 'object' && 'rollout' in serve) ?? [];
    place
      ?.at('rollout')
      .warn(
        'unread-rollout',
        `no route, change or default version reads the flag ${key}, so under "serve" this rollout reaches no request`,
        `Use it in a route, like "upstream: { flag: ${key} }" or "forward: [${key}]".`,
        { onKey: true },
      );
  }
}
