import type { Place } from '../../../config/place.js';
import type { SourceConfig } from '../../../config/schema/metadata.js';
import type { Extract } from '../extract.js';
import type { RequestMetadata } from '../request-metadata.js';
import type { Tables } from '../tables.js';

/** One compiled entry of a `from` list: a place where a value may be found. */
export interface MetadataSource {
  /** The source's name in `explain` and in error responses, like `header X-Tenant-Id`. */
  readonly label: string;
  /** The request header that the value depends on, for `Vary`. */
  readonly header?: string;
  /** A second header that the value depends on. */
  readonly otherHeader?: string;
  /** Whether the value is all of `header`, and not a part of it such as one cookie. */
  readonly isWholeHeader?: boolean;
  /** Whether the value is sent in the path. */
  readonly isInPath?: boolean;
  /** The attribute that must be read first, because this source looks its value up by it. */
  readonly needs?: string;
  /** The version's sources are all read, to find conflicts. A last resort is skipped once there is a version. */
  readonly isLastResort?: boolean;
  /** The same source without its `pattern`. */
  readonly whole?: MetadataSource;
  /** The value's items, if it was sent as a list. They may contain commas, which `read` could not show. */
  items?(requestMetadata: RequestMetadata): string[] | undefined;
  /** Repeated values come back joined by commas, as HTTP joins repeated headers. */
  read(requestMetadata: RequestMetadata): string | undefined;
}

/** What a source's compiler is given, besides the value of its own key. */
export interface SourceSetup {
  /** The attribute that the source supplies. */
  readonly attribute: string;
  /** The whole entry, with options such as `trusted`. */
  readonly entry: SourceConfig;
  /** Where the source's own key is in the config. */
  readonly place: Place;
  readonly tables: Tables;
}

/** A source that gives only the part of its text that `extract` finds. */
export function withExtractor(source: MetadataSource, extract: Extract): MetadataSource {
  return {
    ...source,
    whole: source.whole ?? source,
    isWholeHeader: false,
    items: undefined,
    read(requestMetadata) {
      const text = source.read(requestMetadata);
      return text ? extract(text) : undefined;
    },
  };
}
