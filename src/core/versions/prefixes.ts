import type { Place } from '../../config/place.js';
import { matchesPath, type Pattern, parsePattern } from '../../http/pattern.js';
import { Refusal } from '../../http/refusal.js';
import { endOfSegments, foldSegment, splitPath, type Target } from '../../http/target.js';
import type { RequestView, SentPrefix } from '../metadata/request-metadata.js';
import type { Catalogue } from './catalogue.js';

/** A segment that holds the version, perhaps between other text: `:version`, `v{version}`, `acme.{version}.Widgets`. */
const VERSION_SEGMENT = /^([^:{}*]*)(?::version\b|\{version\})([^:{}*]*)$/;
const TEMPLATE_VARIABLE = /^\{[^{}]+\}$/;

/** One compiled `path` source, such as `/api/:version`. */
interface Prefix {
  readonly text: string;
  /** Matches the prefix and whatever follows it, with any segment in place of the version. */
  readonly pattern: Pattern;
  /** Which segment holds the version, and the text around the version there. */
  readonly position: number;
  readonly before: string;
  readonly after: string;
  readonly isStripped: boolean;
}

/** A target, cut where its version prefix ends. */
export interface SplitTarget {
  readonly prefix: SentPrefix;
  readonly target: Target;
}

/** The path prefixes that hold the version. The rest of the config names the paths below them. */
export class Prefixes {
  readonly #all: Prefix[] = [];

  constructor(private readonly catalogue: Catalogue) {}

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  add(text: string, isStripped: boolean, place: Place): void {
    const segments = splitPath(text);
    const position = segments.findIndex((segment) => VERSION_SEGMENT.test(segment));
    const [, before = '', after = ''] = VERSION_SEGMENT.exec(segments[position] ?? '') ?? [];
    const isPath = position >= 0 && /^\/[!-~]+$/.test(text);
    const pattern = isPath && parsePattern(`/${segments.with(position, ':version').join('/')}/*`);
    if (!pattern) {
      const fix = 'Write it like /api/:version or /api/v{version}, with no method and no *.';
      place.error(`${JSON.stringify(text)} is not a prefix with a version`, fix);
      return;
    }
    const other = pattern.parts.find(({ literal }, index) => literal === undefined && index !== position);
    if (other && isStripped)
      place.error(`strip would drop the parameter :${other.text}`, 'Remove strip, or the parameter.');
    this.#all.push({ text, pattern, position, before, after, isStripped });
  }

  /** Cuts a target at the end of its prefix. Undefined if it is under none. */
  split(target: Target): SplitTarget | undefined {
    const { url, path, segments, lenientSegments } = target;
    const prefix = this.#find(segments);
    if (!prefix) return undefined;
    const { length } = prefix.pattern.parts;
    const end = endOfSegments(path, length);
    const isWholePath = end === path.length;
    const slash = isWholePath ? '/' : '';
    return {
      prefix: {
        source: prefix.text,
        text: path.slice(0, end),
        version: this.#versionIn(segments, prefix) as string,
        isStripped: prefix.isStripped,
        isWholePath,
      },
      target: {
        ...target,
        url: slash + url.slice(end),
        path: slash + path.slice(end),
        segments: segments.slice(length),
        lenientSegments: lenientSegments?.slice(length),
      },
    };
  }

  /**
   * Like `split`, for a request. Refuses a prefix that a lenient server would read differently (`/api%2Fv1`): routes
   * would be matched against the wrong part of the path, which could bypass a `require`.
   */
  splitRequest(target: Target): SplitTarget | undefined {
    if (this.isEmpty) return undefined;
    const { segments, lenientSegments } = target;
    const prefix = lenientSegments && (this.#find(lenientSegments) ?? this.#find(segments));
    if (prefix?.pattern.parts.some((_, index) => segments[index] !== lenientSegments?.[index]))
      throw new Refusal('invalid-path', `The prefix ${prefix.text} has an encoded slash or a ;parameter.`);
    return this.split(target);
  }

  /** The part of a path, or of an OpenAPI path template, below its prefix. Undefined if it is under none. */
  below(path: string): string | undefined {
    const prefix = this.#find(splitPath(path).map(foldSegment), true);
    return prefix && (path.slice(endOfSegments(path, prefix.pattern.parts.length)) || '/');
  }

  /** A path with another version in its prefix. A path under no prefix is returned as it is. */
  withVersion(path: string, version: string): string {
    const prefix = this.#find(splitPath(path).map(foldSegment), true);
    if (!prefix) return path;
    const end = endOfSegments(path, prefix.position + 1);
    const start = path.lastIndexOf('/', end - 1) + 1;
    return path.slice(0, start) + prefix.before + version + prefix.after + path.slice(end);
  }

  /** The prefix that a pattern repeats by mistake, as `/api/v1/widgets` and `/api/*` repeat `/api/:version`. */
  repeatedBy({ parts, open }: Pattern): string | undefined {
    const segments = parts.map(({ text, literal }) => literal ?? (text === 'version' ? '{version}' : ':'));
    const startsOne = ({ pattern, position }: Prefix): boolean =>
      parts.length <= position &&
      parts.every(({ literal }, index) => literal !== undefined && literal === pattern.parts[index]?.literal);
    const begun = open && parts.length > 0 ? this.#all.find(startsOne) : undefined;
    return (this.#find(segments, true) ?? begun)?.text;
  }

  #find(segments: readonly string[], isTemplate = false): Prefix | undefined {
    return this.#all.find(
      (prefix) => matchesPath(prefix.pattern, segments) && this.#versionIn(segments, prefix, isTemplate),
    );
  }

  #versionIn(segments: readonly string[], prefix: Prefix, isTemplate = false): string | undefined {
    const { position, before, after } = prefix;
    const segment = segments[position] as string;
    if (isTemplate && TEMPLATE_VARIABLE.test(segment)) return segment;
    if (!segment.startsWith(before.toLowerCase()) || !segment.endsWith(after.toLowerCase())) return undefined;
    const text = segment.slice(before.length, segment.length - after.length);
    return isTemplate && TEMPLATE_VARIABLE.test(text) ? text : this.catalogue.recognise(text);
  }
}

/** Puts a prefix's text back in front of a URL that was cut from below it. */
export function underPrefix(text: string, { isWholePath }: SentPrefix, url: string): string {
  return isWholePath && text !== '' ? text + url.replace(/^\/(?=\?|$)/, '') : text + url;
}

/** A request's whole path and query, with its prefix. */
export function sentUrl({ prefix, target }: RequestView): string {
  return prefix ? underPrefix(prefix.text, prefix, target.url) : target.url;
}
