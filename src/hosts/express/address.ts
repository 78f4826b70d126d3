import type { IncomingMessage } from 'node:http';

type ExpressRequest = IncomingMessage & {
  baseUrl?: string;
  originalUrl?: string;
  query?: unknown;
  app?: { get(setting: string): ((query: string) => unknown) | undefined };
};

/** The request's URL with its mount path. Express strips that from `url`, but the config names whole paths. */
export function fullUrl({ baseUrl, originalUrl, url }: ExpressRequest): string {
  return (baseUrl ? originalUrl : url) ?? '';
}

/** Makes Express route the request by its upgraded method and URL. */
export function setMethodAndUrl(
  request: ExpressRequest,
  { method, url }: { method: string; url: string },
): void {
  const { baseUrl = '' } = request;
  request.method = method;
  // Express restores the mount path afterwards, so a request cannot be moved to a URL outside it.
  const below = url.slice(baseUrl.length);
  if (!url.toLowerCase().startsWith(baseUrl.toLowerCase()) || /^[^/?]/.test(below)) return;
  request.url = below.startsWith('/') ? below : `/${below}`;
  // Express 4 has parsed the query already, so parse it again with the app's parser. Express 5 parses on each access.
  const parse = Object.hasOwn(request, 'query') ? request.app?.get('query parser fn') : undefined;
  if (parse) request.query = parse(url.includes('?') ? url.slice(url.indexOf('?') + 1) : '');
}
