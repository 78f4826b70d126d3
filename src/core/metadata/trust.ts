import type { Config } from '../../config/schema/config.js';
import { TrustedProxies } from '../../http/client-address.js';
import type { RequestHeaders } from '../../http/headers.js';

/** Who is trusted, and the headers that only they may send. */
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

/** CGI-style servers read an underscore as a hyphen. */
function fold(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}
