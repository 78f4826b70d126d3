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
/** A link's target, its anchor, or any other quoted parameter, which may look like either (RFC 8288 §3). */
const LINK_PART = /<([^<>]*)>|(;\s*anchor\s*=\s*")([^"\\]*)"|"(?:[^"\\]|\\.)*"/gi;
/** The delay and what leads to the URL, then the URL, in quotes or not (HTML's "shared declarative refresh steps"). */
const REFRESH = /^([\d.]+[\s;,]+(?:url\s*=\s*)?)(?:(['"])(.*?)(\2.*)?|(.*))$/i;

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

/** Replaces each target and anchor in the value of a `Link` header. */
export function mapLinkTargets(header: string, map: (url: string) => string): string {
  return header.replace(LINK_PART, (part, target?: string, opening?: string, anchor?: string) => {
    if (target !== undefined) return `<${map(target)}>`;
    return anchor === undefined ? part : `${opening}${map(anchor).replaceAll('"', '%22')}"`;
  });
}

/** Replaces the URL in the value of a `Refresh` header, such as `5; url=/jobs/1`. */
export function mapRefreshTarget(header: string, map: (url: string) => string): string {
  const [, delay, quote = '', quoted, closing = '', bare] = REFRESH.exec(header) ?? [];
  const url = quoted ?? bare;
  return url ? delay + quote + map(url) + closing : header;
}
