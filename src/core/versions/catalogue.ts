import { LRUCache } from 'lru-cache';
import type { Place } from '../../config/place.js';
import type { VersionsConfig } from '../../config/schema/versions.js';
import { hasBuildNumber } from '../rules/attribute-types.js';
import { type Scheme, schemeOf, VERSION_NAME } from './schemes.js';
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
  readonly #labelsByLowerCase: ReadonlyMap<string, string>;
  readonly #cache = new LRUCache<string, RequestedVersion>({ max: 1000 });

  constructor(config: VersionsConfig, place: Place) {
    this.scheme = schemeOf(
      config.scheme,
      config.supported.map(({ version }) => version),
    );
    this.#isExact = config.match === 'exact';
    const listed = new Map<string, VersionsConfig['supported'][number]>();
    for (const [index, entry] of config.supported.entries()) {
      const at = place.at('supported', index);
      const normalised = this.scheme.parse(entry.version);
      if (
        normalised === undefined ||
        !/^[!-~]+$/.test(entry.version) ||
        (config.scheme === 'semver' && hasBuildNumber(entry.version))
      ) {
        const fix = `Write it like ${this.scheme.example}, or change versions.scheme: list takes any name.`;
        at.at('version').error(`${JSON.stringify(entry.version)} is not a ${this.scheme.name} version`, fix);
      } else if (listed.has(normalised)) {
        at.at('version').error(
          `version ${normalised} is listed twice`,
          'Remove one, or tell them apart with "scheme: list".',
        );
      } else {
        listed.set(normalised, entry);
      }
      checkLifecycle(entry, at);
    }
    this.all = [...listed]
      .sort(([a], [b]) => this.scheme.compare(a, b))
      .map(([normalised, entry], index) => new Version(index, normalised, entry));
    this.#labelsByLowerCase = new Map(this.all.map(({ label }) => [label.toLowerCase(), label]));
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

  /**
   * The text to `ask` for, if a path segment or a part of a media type is a version at all. Letter case does not count
   * there. In the `list` scheme any word could be a version, so an unlisted one must start like a listed one: `v9`
   * beside `v1`, but not `health`.
   */
  recognise(text: string): string | undefined {
    const lowerText = text.toLowerCase();
    const label = this.#labelsByLowerCase.get(lowerText);
    if (label !== undefined || !VERSION_NAME.test(text)) return label;
    if (this.scheme.name !== 'list') return this.ask(text) && text;
    const stem = stemOf(lowerText);
    return stem !== undefined && this.all.some((each) => stemOf(each.label.toLowerCase()) === stem)
      ? text
      : undefined;
  }

  #versionServing(asked: string): Version | undefined {
    const nearest = this.all.findLast(({ normalised }) => this.scheme.compare(normalised, asked) <= 0);
    if (!nearest || nearest.normalised === asked) return nearest;
    if (this.#isExact) return undefined;
    return nearest !== this.newest || this.scheme.covers(nearest.normalised, asked) ? nearest : undefined;
  }
}

/** What precedes the first digit. Undefined if there is no digit. */
function stemOf(text: string): string | undefined {
  return /^\D*(?=\d)/.exec(text)?.[0];
}
