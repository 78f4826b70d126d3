import type { IncomingMessage } from 'node:http';

type ExpressRequest = IncomingMessage & {
  baseUrl?: string;
  originalUrl?: string;
  query?: unknown;
  app?: { get(setting: string): ((query: string) => unknown) | undefined };
};

/** Express strips the mount path from `url`, and the config speaks of whole paths. */
export function fullUrl({ baseUrl, originalUrl, url }: ExpressRequest): string {
  return (baseUrl ? originalUrl : url) ?? '';
}

/** Makes Express route the request by its upgraded method and URL. */
export function readdress(request: ExpressRequest, { method, url }: { method: string; url: string }): void {
  const { baseUrl = '' } = request;
  request.method = method;
  // Express puts the mount path back in front, so from under one a request cannot be moved elsewhere.
  const below = url.slice(baseUrl.length);
  if (!url.toLowerCase().startsWith(baseUrl.toLowerCase()) || /^[^/?]/.test(below)) return;
  request.url = below.startsWith('/') ? below : `/${below}`;
  // Express 4 has parsed the query already. Express 5 does so on each access.
  const parse = Object.hasOwn(request, 'query') ? request.app?.get('query parser fn') : undefined;
  if (parse) request.query = parse(url.includes('?') ? url.slice(url.indexOf('?') + 1) : '');
}
