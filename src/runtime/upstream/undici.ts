/*
 * The parts of undici that the gateway uses. Import them from here, and only types from 'undici': its entry point sets
 * the process's global dispatcher, which the app's own `fetch` would then go through.
 */

import type * as undici from 'undici';
import methods from 'undici/lib/api/index.js';
import connector from 'undici/lib/core/connect.js';
import AgentClass from 'undici/lib/dispatcher/agent.js';
import Dispatcher from 'undici/lib/dispatcher/dispatcher.js';
import EnvHttpProxyAgentClass from 'undici/lib/dispatcher/env-http-proxy-agent.js';
import PoolClass from 'undici/lib/dispatcher/pool.js';
import redirect from 'undici/lib/interceptor/redirect.js';

// The entry point does this too. Without it, a dispatcher has only `dispatch`.
Object.assign(Dispatcher.prototype, methods);

export const Agent: typeof undici.Agent = AgentClass;
export type Agent = undici.Agent;
export const EnvHttpProxyAgent: typeof undici.EnvHttpProxyAgent = EnvHttpProxyAgentClass;
export type EnvHttpProxyAgent = undici.EnvHttpProxyAgent;
export const Pool: typeof undici.Pool = PoolClass;
export type Pool = undici.Pool;
export const buildConnector: typeof undici.buildConnector = connector;
export const interceptors: Pick<typeof undici.interceptors, 'redirect'> = { redirect };

type RequestOptions = Partial<undici.Dispatcher.RequestOptions> & { dispatcher: undici.Dispatcher };

/** undici's `request`, except that there is no default dispatcher. */
export function request(
  url: string | URL,
  { dispatcher, ...options }: RequestOptions,
): Promise<undici.Dispatcher.ResponseData> {
  const { origin, pathname, search } = new URL(url);
  return dispatcher.request({ method: 'GET', ...options, origin, path: pathname + search });
}
