import type { Plan } from '../../../core/shape/change-set.js';
import type { RequestHead, ResponseHead } from '../../../core/shape/head/parts.js';
import type { Direction } from '../../../core/shape/resource.js';
import { responseHeaders } from './reshaping.js';

/* What a plan does to the parts of a head that no schema describes. The engine itself is asked. */

const SECRET = 'secret';

export function statusBack(plan: Plan, status: number): number {
  return downgraded(plan, status, {}).status;
}

export function mediaTypeAfter(plan: Plan, direction: Direction, type: string): string {
  const headers = { 'content-type': type };
  if (direction === 'request') upgraded(plan, { query: '', headers });
  else downgraded(plan, 200, headers);
  return (headers['content-type'] ?? type).replace(/\s*;.*/, '').toLowerCase();
}

/** The `Accept` that the service gets for the caller's. */
export function acceptAfter(plan: Plan, accept: string): string {
  return `${upgraded(plan, { query: '', headers: { accept } }).headers.accept ?? '*/*'}`.toLowerCase();
}

/** What the service gets in a query parameter or a header that the caller left out. */
export function filledIn(plan: Plan, place: string, name: string): string | undefined {
  const { query, headers } = upgraded(plan, { query: '', headers: {} });
  return (place === 'query' ? new URLSearchParams(query).get(name) : headers[name])?.toString();
}

/** Follows a credential, as DocumentedEndpoint names it, to its place in the upgraded request. */
export function credentialAfter(plan: Plan, credential: string): string {
  const usual = /^(http|oauth2|openidconnect)\b/.test(credential) ? ['', 'header', 'authorization'] : [];
  const [, part, name] = /^apikey (header|query) (.+)$/.exec(credential) ?? usual;
  if (name === undefined) return credential;
  const sent =
    part === 'header'
      ? { query: '', headers: { [name]: SECRET } }
      : { query: `${name}=${SECRET}`, headers: {} };
  const { query, headers } = upgraded(plan, sent);
  const places = [
    ...[...new URLSearchParams(query)].map(([key, value]) => [`query ${key}`, value]),
    ...Object.entries(headers).map(([key, value]) => [`header ${key}`, value]),
  ];
  const place = places.find(([, value]) => value === SECRET)?.[0] ?? 'nowhere';
  return place === `${part} ${name}` ? credential : `apikey ${place}`;
}

function upgraded({ head: program }: Plan, head: RequestHead): RequestHead {
  program?.upgrade(head);
  program?.requestTransit(head)?.finish();
  return head;
}

function downgraded({ head: program }: Plan, status: number, headers: Record<string, string>): ResponseHead {
  const head = { status, headers: responseHeaders(headers) };
  program?.downgrade(head);
  program?.responseTransit(head)?.finish();
  return head;
}
