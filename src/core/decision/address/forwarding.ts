import { headerText, listMembers, type RequestHeaders } from '../../../http/headers.js';
import { splitPath, type Target } from '../../../http/target.js';
import type { Plan } from '../../shape/change-set.js';
import type { Version } from '../../versions/version.js';

/** A request as the service gets it. The links in its response are written from this point of view. */
export interface ServiceRequest {
  readonly speaks: Version | undefined;
  readonly plan: Plan | undefined;
  readonly method: string;
  /** The address below the version prefix, after the moves. */
  readonly target: Target;
  /** The whole path and query, before a route's `rewrite`. */
  readonly url: string;
  readonly forwarding: Forwarding | undefined;
}

/** How a request went to its upstream, and so what the upstream can know of the caller's address. */
export interface Forwarding {
  /** The path and query that the upstream gets, below its base path. */
  readonly url: string;
  /** The value of `X-Forwarded-Prefix`: `outerPrefix`, then what the gateway took off the path. Often empty. */
  readonly prefix: string;
  /** What a trusted proxy in front of the gateway took off the path. */
  readonly outerPrefix: string;
}

/** The start of `url`'s path that `rewritten` lacks. Undefined if the two differ in more than that. */
export function removedStart(url: string, rewritten: string): string | undefined {
  if (url === rewritten) return '';
  const [sent, kept] = [segmentsOf(url), segmentsOf(rewritten)];
  const count = sent.length - kept.length;
  const isTail =
    count >= 0 && kept.every((each, at) => each.toLowerCase() === sent[count + at]?.toLowerCase());
  return isTail ? asPrefix(sent.slice(0, count).join('/')) : undefined;
}

/** The `X-Forwarded-Prefix` of a request. Some proxies append theirs after a comma. */
export function prefixIn(headers: RequestHeaders): string {
  const sent = headerText(headers, 'x-forwarded-prefix');
  return sent === undefined ? '' : asPrefix(listMembers(sent).join('/'));
}

/** A path in a form that a service can safely put at the start of a URL: `//x` and `/\x` would name a host. */
export function asPrefix(path: string): string {
  const escaped = splitPath(path).map((segment) => segment.replace(/[\\,?#<>"\s]/g, encodeURIComponent));
  return escaped.map((segment) => `/${segment}`).join('');
}

function segmentsOf(url: string): string[] {
  return splitPath(url.split('?', 1)[0] as string);
}
