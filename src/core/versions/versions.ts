import type { Place } from '../../config/place.js';
import type { VersionsConfig } from '../../config/schema/versions.js';
import { listMembers } from '../../http/headers.js';
import { Refusal, type RefusalCode } from '../../http/refusal.js';
import type { RequestMetadata } from '../metadata/request-metadata.js';
import type { MetadataSource } from '../metadata/sources/source.js';
import type { Catalogue, RequestedVersion } from './catalogue.js';
import type { VersionFields } from './fields.js';
import type { Prefixes } from './prefixes.js';
import type { Version } from './version.js';

/** Finds the version of a request. */
export class Versions {
  readonly catalogue: Catalogue;
  readonly sources: readonly MetadataSource[];
  readonly prefixes: Prefixes;
  readonly fields: VersionFields;
  /** The header that carries the version to the upstream, and back to the caller. */
  readonly header: string | undefined;
  /** The flag that names the version of callers who send none. */
  readonly defaultFlag: string | undefined;
  /** The version of callers who send none, unless `defaultFlag` names another. */
  readonly default: Version;
  readonly #rejectsInvalid: boolean;

  constructor(
    config: VersionsConfig,
    { catalogue, sources, prefixes, fields }: Pick<Versions, 'catalogue' | 'sources' | 'prefixes' | 'fields'>,
    place: Place,
  ) {
    this.catalogue = catalogue;
    this.sources = sources;
    this.prefixes = prefixes;
    this.fields = fields;
    // A header that only contains the version, like User-Agent, must not be replaced by it.
    this.header = sources.find(({ isWholeHeader }) => isWholeHeader)?.header;
    this.#rejectsInvalid = config.onInvalid === 'reject';
    const { flag, fallback } =
      typeof config.default === 'object' ? config.default : { flag: undefined, fallback: config.default };
    this.defaultFlag = flag;
    const at = flag ? place.at('default', 'fallback') : place.at('default');
    const named = fallback === undefined ? undefined : this.catalogue.require(fallback, at);
    this.default = named ?? (this.catalogue.all[0] as Version);
  }

  /** The version that the caller sent, undefined if none, or why it cannot be served. */
  read(requestMetadata: RequestMetadata): RequestedVersion | Refusal | undefined {
    let found: RequestedVersion | undefined;
    for (const source of this.sources) {
      if (found && source.isLastResort) continue;
      const sent = source.read(requestMetadata);
      if (!sent) continue;
      for (const text of sent.includes(',') ? listMembers(sent) : [sent]) {
        const asked = this.catalogue.ask(withoutParameters(text).trim());
        if (!asked) {
          requestMetadata.noteInvalid('apiVersion', source.label, text);
          if (!this.#rejectsInvalid) continue;
          const detail = `The version in ${source.label} is unreadable. Send one like ${this.catalogue.newest.label}.`;
          return this.#refusal('invalid-version', detail);
        }
        if (found && found.normalised !== asked.normalised) {
          const detail = `The request asks for both ${found.normalised} and ${asked.normalised}. Send one version.`;
          return this.#refusal('conflicting-version', detail);
        }
        if (!found) requestMetadata.noteSource('apiVersion', source.label);
        found = asked;
      }
    }
    if (found && !found.version)
      return this.#refusal('unsupported-version', `Version ${found.normalised} is not supported.`);
    return found;
  }

  /** The refusal for a version that is past its sunset or in a brownout. */
  retirementOf(version: Version, now: number): Refusal | undefined {
    const { label, config } = version;
    if (version.isPastSunset(now)) {
      return this.#refusal(
        'version-retired',
        `Version ${label} was retired on ${version.sunset}.`,
        config.link,
      );
    }
    const until = version.brownoutEnd(now);
    if (until === undefined) return undefined;
    const detail = `Version ${label} is off until ${new Date(until).toUTCString()}, as a rehearsal of its retirement.`;
    return this.#refusal('version-retired', detail, config.link);
  }

  #refusal(code: RefusalCode, detail: string, link?: string): Refusal {
    const now = Date.now();
    const served = this.catalogue.all.filter((version) => !version.isPastSunset(now));
    return new Refusal(code, detail, { supported_versions: served.map(({ label }) => label), link });
  }
}

/** Parameters, as in `2025-03-31.basil; feature_beta=v3`, are for the service and do not make another version. */
function withoutParameters(text: string): string {
  const semicolon = text.indexOf(';');
  return semicolon < 0 ? text : text.slice(0, semicolon);
}
