import type { IncomingMessage } from 'node:http';

type ExpressRequest = IncomingMessage & {
  baseUrl?: string;
  originalUrl?: string;
  query?: unknown;
  app?: { get(setting: string): ((query: string) => unknown) | undefined };
};

/** The scheme and host of a request target in absolute form, which Express leaves in front of `url`. */
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?]*/i;

/** Express gives this `url` to a request for the mount path itself, whether or not that ended in a slash. */
const MOUNT_ROOT = /^\/(?=\?|$)/;

/** The request's URL with its mount path. Express strips that from `url`, but the config names whole paths. */
export function fullUrl({ baseUrl, originalUrl, url = '' }: ExpressRequest): string {
  if (!baseUrl) return url;
  const origin = ORIGIN.exec(url)?.[0] ?? '';
  const mount = origin + baseUrl;
  const below = url.slice(origin.length).replace(MOUNT_ROOT, '');
  // Only `originalUrl` tells of a slash that went with the mount path. It is of no use once `url` has been rewritten.
  return originalUrl === `${mount}/${below}` ? originalUrl : mount + below;
}

/** Gives the request its upgraded method and URL, for Express's routing and for whoever asks later. */
export function setMethodAndUrl(
  request: ExpressRequest,
  { method, url }: { method: string; url: string },
): void {
  const { baseUrl = '', url: earlier = '' } = request;
  const origin = baseUrl === '' ? '' : (ORIGIN.exec(earlier)?.[0] ?? '');
  const below = urlBelow(baseUrl, url);
  request.method = method;
  if (request.originalUrl !== undefined) request.originalUrl = url;
  if (below !== undefined) request.url = origin + below;
  // Express would put back a mount path that the new URL lacks, or take off a slash that it has not added.
  if (below === undefined || (baseUrl !== '' && MOUNT_ROOT.test(earlier)))
    setUrlOnLeaving(request, origin, url);
  // Express 4 has parsed the query already, so parse it again with the app's parser. Express 5 parses on each access.
  const parse = Object.hasOwn(request, 'query') ? request.app?.get('query parser fn') : undefined;
  if (parse) request.query = parse(url.includes('?') ? url.slice(url.indexOf('?') + 1) : '');
}

/** What `request.url` is for `url` under a mount path. Undefined if `url` is outside it. */
function urlBelow(baseUrl: string, url: string): string | undefined {
  const below = url.slice(baseUrl.length);
  if (!url.toLowerCase().startsWith(baseUrl.toLowerCase()) || /^[^/?]/.test(below)) return undefined;
  return below.startsWith('/') ? below : `/${below}`;
}

/** When a request leaves a mount path, Express restores `baseUrl` and then assigns `url`. This corrects that value. */
function setUrlOnLeaving(request: ExpressRequest, origin: string, url: string): void {
  const mountLength = request.baseUrl?.length ?? 0;
  let current = request.url;
  Object.defineProperty(request, 'url', {
    configurable: true,
    get: () => current,
    set(assigned: string) {
      const { baseUrl = '' } = request;
      const below = baseUrl.length < mountLength ? urlBelow(baseUrl, url) : undefined;
      if (below === undefined) current = assigned;
      else Object.defineProperty(request, 'url', { value: origin + below, writable: true });
    },
  });
}
