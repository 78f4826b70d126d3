import { unescape as percentDecode } from 'node:querystring';
import { headerText, listMembers, type RequestHeaders, type ResponseHeaders } from '../../http/headers.js';
import type { Catalogue } from './catalogue.js';
import type { Version } from './version.js';

const NONE: readonly string[] = [];

/** The headers, query parameters and media types that hold the version, and in which the gateway replaces it. */
export class VersionFields {
  /** In lower case. The first is always set; the others only if the caller sent them. */
  readonly headers: string[] = [];
  readonly parameters: string[] = [];
  /** Expressions from media-types.ts. */
  readonly mediaTypes: RegExp[] = [];

  constructor(private readonly catalogue: Catalogue) {}

  /** Puts `version` in a request's headers. Returns the versions that its media types named, as they were spelled. */
  setInRequest(headers: RequestHeaders, version: string): readonly string[] {
    for (const name of this.headers) {
      const sent = headerText(headers, name);
      if (sent?.includes(';')) headers[name] = this.#keepingParameters(sent, version);
      else if (sent !== undefined || name === this.headers[0]) headers[name] = version;
    }
    if (this.mediaTypes.length === 0) return NONE;
    const named: string[] = [];
    for (const name of ['accept', 'content-type']) {
      const types = headerText(headers, name);
      if (types !== undefined) headers[name] = this.#inMediaTypes(types, version, named);
    }
    return named;
  }

  /** Puts `version` in a response's media type, if that names a version. `named` has the caller's spellings. */
  setInResponse(headers: ResponseHeaders, version: Version, named: readonly string[]): void {
    const type = this.mediaTypes.length > 0 ? headers.get('content-type') : undefined;
    if (type === undefined) return;
    const spelling = named.find((text) => this.catalogue.ask(text)?.version === version) ?? version.label;
    const restored = this.#inMediaTypes(type, spelling, []);
    if (restored !== type) headers.set('Content-Type', restored);
  }

  /** Puts `version` in the version parameters that a query has. The rest keeps its spelling. */
  setInQuery(query: string, version: string): string {
    if (!this.#mayBeIn(query)) return query;
    const replace = (pair: string): string =>
      this.#isVersionPair(pair) ? `${pair.split('=', 1)[0]}=${encodeURIComponent(version)}` : pair;
    return query.split('&').map(replace).join('&');
  }

  /**
   * Puts the caller's version in a link's query. A caller whose own query, `sentQuery`, names the version has no other
   * way to say it, so then a link that lacks the parameter gains it.
   */
  restoreInQuery(query: string, sentQuery: string, version: string): string {
    if (this.parameters.length === 0) return query;
    const [name, value = ''] = this.pairIn(sentQuery)?.split('=') ?? [];
    const spelling = this.catalogue.recognise(percentDecode(value)) ?? version;
    if (name === undefined || this.pairIn(query)) return this.setInQuery(query, spelling);
    return `${query && `${query}&`}${name}=${encodeURIComponent(spelling)}`;
  }

  /** The first pair of a query that holds the version, as it is written there. */
  pairIn(query: string): string | undefined {
    if (!this.#mayBeIn(query)) return undefined;
    return query.split('&').find((pair) => this.#isVersionPair(pair));
  }

  /** Few queries name the version, and splitting and decoding the others would take 2% of a request. */
  #mayBeIn(query: string): boolean {
    return this.parameters.some((name) => query.includes(name) || /[%+]/.test(query));
  }

  #isVersionPair(pair: string): boolean {
    return this.parameters.includes(percentDecode((pair.split('=', 1)[0] as string).replaceAll('+', ' ')));
  }

  /** In `2025-03-31.basil; feature_beta=v3`, what follows the version is for the service. */
  #keepingParameters(sent: string, version: string): string {
    const replace = (member: string, index: number): string =>
      member.replace(/^[^;]*/, (text) =>
        index === 0 || this.catalogue.recognise(text.trim()) ? version : text,
      );
    return listMembers(sent).map(replace).join(', ');
  }

  /** Leaves alone a type that only fits the template, as `vnd.github.raw+json` fits `vnd.github.{version}+json`. */
  #inMediaTypes(types: string, version: string, named: string[]): string {
    const before = named.length;
    const replace = (found: string, lead: string, text: string): string => {
      if (!this.catalogue.recognise(text)) return found;
      named.push(text);
      return lead + version;
    };
    const members = listMembers(types).map((member) =>
      this.mediaTypes.reduce((type, expression) => type.replace(expression, replace), member),
    );
    return named.length > before ? members.join(', ') : types;
  }
}
