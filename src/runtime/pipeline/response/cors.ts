import type { CorsConfig } from '../../../config/schema/cors.js';
import type { Snapshot } from '../../../core/decision/snapshot.js';
import {
  HeaderList,
  headerText,
  mergeNames,
  type RequestHeaders,
  type ResponseHeaders,
} from '../../../http/headers.js';

const LIFECYCLE = ['Deprecation', 'Sunset', 'Link'];
const PREFLIGHT_VARY = ['Access-Control-Request-Method', 'Access-Control-Request-Headers'];

/** The headers of the response to a preflight. An allowed origin gets every method and header that it asks for. */
export function preflightHeaders(cors: CorsConfig, request: RequestHeaders): HeaderList {
  const headers = new HeaderList();
  if (allowOrigin(headers, cors, request)) {
    headers.set(
      'Access-Control-Allow-Methods',
      headerText(request, 'access-control-request-method') as string,
    );
    const asked = headerText(request, 'access-control-request-headers');
    if (asked) headers.set('Access-Control-Allow-Headers', asked);
    headers.set('Access-Control-Max-Age', String(Math.floor(cors.maxAge / 1000)));
  }
  mergeNames(headers, 'Vary', PREFLIGHT_VARY);
  return headers;
}

/** Lets a page of an allowed origin read the response, its version and its lifecycle. */
export function addCorsHeaders(headers: ResponseHeaders, snapshot: Snapshot, request: RequestHeaders): void {
  const { cors } = snapshot.config;
  if (!cors || !allowOrigin(headers, cors, request)) return;
  mergeNames(
    headers,
    'Access-Control-Expose-Headers',
    [snapshot.versions?.header ?? [], LIFECYCLE, cors.expose].flat(),
  );
}

/** Sets the allow headers from the config, replacing the service's own. Returns whether the origin is allowed. */
function allowOrigin(
  headers: ResponseHeaders,
  { origins, credentials }: CorsConfig,
  request: RequestHeaders,
): boolean {
  headers.delete('access-control-allow-origin');
  headers.delete('access-control-allow-credentials');
  const origin = origins.includes('*') ? '*' : headerText(request, 'origin');
  if (!origins.includes('*')) mergeNames(headers, 'Vary', ['Origin']);
  if (origin === undefined || !origins.includes(origin)) return false;
  headers.set('Access-Control-Allow-Origin', origin);
  if (credentials) headers.set('Access-Control-Allow-Credentials', 'true');
  return true;
}
