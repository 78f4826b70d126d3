import type { LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import type { Resolver } from './resolver.js';

/** Options for `net.connect`, and for every client that passes its options on to it. */
export interface LookupOptions {
  readonly lookup: LookupFunction;
  readonly autoSelectFamily: true;
}

/**
 * Makes a connection to a name go to one address, without a look-up. The URL keeps its name, so Host, SNI and the
 * certificate check are those of the name. Without an address, connecting fails as the last look-up did.
 */
export function pinnedLookup(resolver: Resolver, own: LookupAddress | undefined): LookupOptions {
  const lookup: LookupFunction = (_hostname, _options, callback) =>
    process.nextTick(() => {
      if (own) return callback(null, [own, ...fallbackFor(own, resolver.addresses)]);
      // Make a new error each time, because clients add properties to it.
      const { code = 'EAI_AGAIN', message = `${resolver.hostname} has no address yet` } =
        resolver.error ?? {};
      callback(Object.assign(new Error(message), { code }), []);
    });
  return { lookup, autoSelectFamily: true };
}

/**
 * An address of the other IP family, which Node tries if `own` refuses or is slow (RFC 8305). Many services, those on
 * `localhost` among them, have both families and can be reached by only one. Pairing by position keeps the load even.
 */
function fallbackFor(own: LookupAddress, addresses: readonly LookupAddress[]): LookupAddress[] {
  const others = addresses.filter(({ family }) => family !== own.family);
  const position = addresses.findIndex(({ address }) => address === own.address);
  const fallback = others[position % others.length];
  return fallback ? [fallback] : [];
}
