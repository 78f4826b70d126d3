import { LRUCache } from 'lru-cache';
import type { Place } from '../../config/place.js';
import type { VersionsConfig } from '../../config/schema/versions.js';
import { SCHEMES, type Scheme } from './schemes.js';
import { checkLifecycle, Version } from './version.js';

/** The version that a caller asked for, and the supported version that serves it, if there is one. */
export interface RequestedVersion {
  readonly normalised: string;
  readonly version: Version | undefined;
}

const MAX_VERSION_LENGTH = 128;

/** The supported versions, oldest first. */
export class Catalogue {
  readonly scheme: Scheme;
  readonly all: readonly Version[];
  readonly #isExact: boolean;
  readonly #cache = new LRUCache<string, RequestedVersion>({ max: 1000 });

  constructor(config: VersionsConfig, place: Place) {
    this.scheme = SCHEMES[config.scheme];
    this.#isExact = config.match === 'exact';
    const listed = new Map<string, VersionsConfig['supported'][number]>();
    for (const [index, entry] of config.supported.entries()) {
      const at = place.at('supported', index);
      const normalised = this.scheme.parse(entry.version);
      if (normalised === undefined || !/^[!-~]+$/.test(entry.version)) {
        const fix = `Write it like ${this.scheme.example}, or change versions.scheme.`;
        at.at('version').error(`${JSON.stringify(entry.version)} is not a ${this.scheme.name} version`, fix);
      } else if (listed.has(normalised)) {
        at.at('version').error(`version ${normalised} is listed twice`, 'Remove one.');
      } else {
        listed.set(normalised, entry);
      }
      checkLifecycle(entry, at);
    }
    this.all = [...listed]
      .sort(([a], [b]) => this.scheme.compare(a, b))
      .map(([normalised, entry], index) => new Version(index, normalised, entry));
  }

  get newest(): Version {
    return this.all.at(-1) as Version;
  }

  /** The listed version that `text` spells. */
  find(text: string): Version | undefined {
    const normalised = this.scheme.parse(text);
    return this.all.find((version) => version.normalised === normalised);
  }

  /** Like `find`, for a version that the config names at `place`. */
  require(text: string, place: Place): Version | undefined {
    const version = this.find(text);
    if (!version)
      place.unknown(
        'version',
        text,
        this.all.map(({ label }) => label),
      );
    return version;
  }

  /** Resolves the version text that a caller sent. Undefined if the text is not a version. */
  ask(text: string): RequestedVersion | undefined {
    let asked = this.#cache.get(text);
    if (asked || text.length > MAX_VERSION_LENGTH) return asked;
    const normalised = this.scheme.parse(text);
    if (normalised === undefined) return undefined;
    asked = { normalised, version: this.#versionServing(normalised) };
    this.#cache.set(text, asked);
    return asked;
  }

  #versionServing(asked: string): Version | undefined {
    const nearest = this.all.findLast(({ normalised }) => this.scheme.compare(normalised, asked) <= 0);
    if (!nearest || nearest.normalised === asked) return nearest;
    if (this.#isExact) return undefined;
    return nearest !== this.newest || this.scheme.covers(nearest.normalised, asked) ? nearest : undefined;
  }
}
