/** A URL reference, in pieces that keep their spelling (RFC 3986 §4.1). */
export interface Reference {
  /** With its colon. Empty if there is none. */
  readonly scheme: string;
  readonly host: string | undefined;
  /** The path and query. Without a host it may be relative, like `../7` or `?page=2`. */
  readonly url: string;
  /** The fragment, or the optional end of a URI template, such as `{?page}` (RFC 6570). */
  readonly tail: string;
}

const REFERENCE = /^([a-z][a-z\d+.-]*:)?(?:\/\/([^/?#{]*))?(.*?)((?:#|\{[?&/#]).*)?$/is;
const WEB_SCHEME = /^(https?|wss?):$/i;
/** A quoted parameter, which may hold angle brackets, or a link's target (RFC 8288 §3). */
const QUOTED_OR_TARGET = /"(?:[^"\\]|\\.)*"|<([^<>]*)>/g;

/** Undefined for what is no HTTP or WebSocket address, such as `mailto:…` or a bare fragment. */
export function parseReference(text: string): Reference | undefined {
  const [, scheme = '', host, url = '', tail = ''] = REFERENCE.exec(text) ?? [];
  if (scheme !== '' && (host === undefined || !WEB_SCHEME.test(scheme))) return undefined;
  return host === undefined && url === '' ? undefined : { scheme, host, url, tail };
}

/** The path and query that `url` means in the response to a request for `base`. */
export function resolveUrl(url: string, base: string): string | undefined {
  if (url.startsWith('?')) return base.split('?', 1)[0] + url;
  const resolved = URL.parse(url, `http://host${base}`);
  return resolved?.host === 'host' ? resolved.pathname + resolved.search : undefined;
}

/** A host as it is compared: in lower case, and without a default port. */
export function foldHost(host: string): string {
  return host.toLowerCase().replace(/:(80|443)$/, '');
}

/** What follows `base` in a URL's path, if the path is `base` or lies below it. `base` has no final slash. */
export function belowBase(url: string, base: string): string | undefined {
  const rest = url.slice(base.length);
  if (!url.startsWith(base) || /^[^/?]/.test(rest)) return undefined;
  return rest.startsWith('/') ? rest : `/${rest}`;
}

/** Replaces each target in the value of a `Link` header. */
export function mapLinkTargets(header: string, map: (url: string) => string): string {
  return header.replace(QUOTED_OR_TARGET, (quoted, url?: string) =>
    url === undefined ? quoted : `<${map(url)}>`,
  );
}
