import type { Place } from '../../config/place.js';
import type { SupportedConfig } from '../../config/schema/versions.js';

/** One supported version, with its deprecation, sunset and brownouts. */
export class Version {
  /** The version as the config writes it. Responses and metrics use this. */
  readonly label: string;
  /** The values of the Deprecation, Sunset and Link headers, ready to send. */
  readonly deprecation: string | undefined;
  readonly sunset: string | undefined;
  readonly link: string | undefined;

  constructor(
    /** The version's position in the catalogue, oldest first. */
    readonly index: number,
    readonly normalised: string,
    readonly config: SupportedConfig,
  ) {
    const { version, deprecated, sunset, link } = config;
    this.label = version;
    // RFC 9745 §2.1 and RFC 8594 §3.
    this.deprecation = deprecated === undefined ? undefined : `@${Math.floor(deprecated / 1000)}`;
    this.sunset = sunset === undefined ? undefined : new Date(sunset).toUTCString();
    const relation = deprecated === undefined && sunset !== undefined ? 'sunset' : 'deprecation';
    this.link = link === undefined ? undefined : `<${link}>; rel="${relation}"`;
  }

  isDeprecated(now: number): boolean {
    return this.config.deprecated !== undefined && now >= this.config.deprecated;
  }

  isPastSunset(now: number): boolean {
    const { sunset, afterSunset } = this.config;
    return sunset !== undefined && now >= sunset && afterSunset === 'refuse';
  }

  /** When the current brownout ends. Undefined if there is none at `now`. */
  brownoutEnd(now: number): number | undefined {
    for (const { from, to } of this.config.brownouts) if (now >= from && now < to) return to;
    return undefined;
  }
}

export function checkLifecycle({ deprecated, sunset, brownouts }: SupportedConfig, place: Place): void {
  if (deprecated !== undefined && sunset !== undefined && sunset < deprecated) {
    place
      .at('sunset')
      .error('the sunset is before the deprecation', 'Move the sunset later, or the deprecation earlier.');
  }
  for (const [index, { from, to }] of brownouts.entries()) {
    if (to <= from)
      place
        .at('brownouts', index, 'to')
        .error('the brownout ends before it starts', 'Make "to" later than "from".');
  }
}
