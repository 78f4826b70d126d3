import type { Config } from '../../config/schema/config.js';
import { TrustedProxies } from '../../http/client-address.js';
import type { RequestHeaders } from '../../http/headers.js';

/** The trusted proxies, and the reserved headers: those marked `trusted: true`, which only they may send. */
export class Trust {
  readonly proxies: TrustedProxies;
  readonly #reserved: ReadonlySet<string>;

  constructor({ trustProxy, metadata, versions }: Config) {
    const sources = [...Object.values(metadata).flatMap(({ from }) => from), ...(versions?.from ?? [])];
    this.proxies = new TrustedProxies(trustProxy);
    this.#reserved = new Set(
      sources.flatMap(({ header, trusted }) => (header && trusted ? fold(header) : [])),
    );
  }

  isReserved(name: string): boolean {
    return this.#reserved.has(fold(name));
  }

  /** Removes the reserved headers, and tells whether there were any. */
  strip(headers: RequestHeaders): boolean {
    if (this.#reserved.size === 0) return false;
    const names = Object.keys(headers).filter((name) => this.isReserved(name));
    for (const name of names) delete headers[name];
    return names.length > 0;
  }
}

/** Treats `X_Plan` as `X-Plan`, as CGI-style servers do, so that an underscore cannot bypass the check. */
function fold(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}
