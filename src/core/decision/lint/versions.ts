import type { Place } from '../../../config/place.js';
import type { Compiled } from './compiled.js';

const STANDARD_HEADER = /^(accept|content-type|user-agent)$/i;

export function lintVersions({ config, versions }: Compiled, root: Place): void {
  if (!versions || !config.versions) return;
  const { from, supported, default: named } = config.versions;
  const place = root.at('versions');
  for (const [index, { header = '', pattern }] of from.entries()) {
    if (!STANDARD_HEADER.test(header) || pattern !== undefined) continue;
    const fix = /^accept$/i.test(header)
      ? 'For "Accept: application/json; version=2", write "accept: version". Otherwise add a pattern.'
      : 'Add a pattern whose first group is the version.';
    const message = `the whole of ${header} is read as the version, and is overwritten with it`;
    place.at('from', index, 'header').warn('standard-header', message, fix);
  }

  const { all, newest } = versions.catalogue;
  const lasting = all.find(({ config }) => config.sunset === undefined);
  if (newest.config.sunset !== undefined && lasting) {
    place
      .at('supported', supported.indexOf(newest.config), 'sunset')
      .warn(
        'retired-version',
        `the newest version, ${newest.label}, has a sunset, and the older ${lasting.label} has none`,
        'Put the sunset on the version that is to end.',
      );
  }
  const now = Date.now();
  const served = all.find((version) => !version.isPastSunset(now));
  if (named === undefined && versions.default.isPastSunset(now) && served) {
    place
      .at('supported', supported.indexOf(versions.default.config), 'sunset')
      .warn(
        'retired-version',
        `callers who send no version get 410, because the oldest version, ${versions.default.label}, is their default`,
        `Add "default: ${served.label}" to serve them, or "default: ${versions.default.label}" if you mean it.`,
      );
  }
}
