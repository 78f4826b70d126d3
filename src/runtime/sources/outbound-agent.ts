import type { Dispatcher } from 'undici';
import { EnvHttpProxyAgent, Pool } from '../upstream/undici-internals.js';

/**
 * The client for the gateway's own requests: rule sources, JWKS and webhooks. These often leave the cluster, so it
 * honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. Callers' requests to upstreams never use it.
 */
export function createOutboundAgent(timeouts: { headers: number; body: number }): Dispatcher {
  const options = {
    connectTimeout: timeouts.headers,
    headersTimeout: timeouts.headers,
    bodyTimeout: timeouts.body,
    httpProxy: proxyUrl('HTTP_PROXY'),
    httpsProxy: proxyUrl('HTTPS_PROXY'),
    // Send plain HTTP to the proxy as it is. Most proxies refuse CONNECT to any port but 443.
    proxyTunnel: false,
    proxyTls: { timeout: timeouts.headers },
    // Without this, a proxy that never answers CONNECT would hold a request for five minutes.
    clientFactory: (origin: URL, poolOptions: object): Dispatcher =>
      new Pool(origin, { ...poolOptions, headersTimeout: timeouts.headers }),
  };
  return new EnvHttpProxyAgent(options);
}

/** The URL in a proxy variable, or '' for none. As with curl, lower case wins and `http://` may be left out. */
function proxyUrl(variable: string): string {
  const value = (process.env[variable.toLowerCase()] || process.env[variable] || '').trim();
  const url = value === '' || value.includes('://') ? value : `http://${value}`;
  // Do not quote the value: it may hold a password.
  if (url !== '' && !URL.canParse(url)) throw new Error(`${variable} is not a URL`);
  return url;
}
