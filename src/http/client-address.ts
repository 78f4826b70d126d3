import { BlockList, isIP, type Socket } from 'node:net';
import { LRUCache } from 'lru-cache';
import { headerText, type RequestHeaders } from './headers.js';

export interface Subnet {
  readonly address: string;
  readonly prefix: number;
  readonly family: 'ipv4' | 'ipv6';
}

/** Parses a CIDR range such as `10.0.0.0/8`, or a single address. */
export function parseSubnet(text: string): Subnet | undefined {
  const [, address = '', bits] = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text.trim()) ?? [];
  const version = isIP(address);
  const longest = version === 4 ? 32 : 128;
  const prefix = Number(bits ?? longest);
  if (version === 0 || prefix > longest) return undefined;
  return { address, prefix, family: version === 4 ? 'ipv4' : 'ipv6' };
}

/** Whoever opened the connection: the client itself, or a proxy in front of the gateway. */
export interface Sender {
  readonly address: string;
  readonly isTrusted: boolean;
}

const MAX_CACHED_ADDRESSES = 1000;

/** The proxies of `trustProxy`, whose `X-Forwarded-For` and trusted headers are believed. */
export class TrustedProxies {
  readonly #subnets = new BlockList();
  readonly #senders = new WeakMap<Socket, Sender>();
  /** Cached results, because BlockList parses the address again for each check. */
  readonly #trustCache = new LRUCache<string, boolean>({ max: MAX_CACHED_ADDRESSES });

  constructor(subnets: readonly Subnet[]) {
    for (const { address, prefix, family } of subnets) this.#subnets.addSubnet(address, prefix, family);
  }

  senderOf(socket: Socket): Sender {
    let sender = this.#senders.get(socket);
    if (!sender) {
      sender = this.senderAt(socket.remoteAddress ?? 'unknown');
      this.#senders.set(socket, sender);
    }
    return sender;
  }

  senderAt(text: string): Sender {
    const address = addressIn(text);
    return { address: address ?? text, isTrusted: address !== undefined && this.#trusts(address) };
  }

  /**
   * The client's address: the rightmost entry of `X-Forwarded-For` that is not a trusted proxy. Each proxy
   * appends its sender, so the entries left of that one could be forged.
   */
  clientAddress(sender: Sender, headers: RequestHeaders): string {
    let client = sender.address;
    const forwarded = sender.isTrusted ? headerText(headers, 'x-forwarded-for') : undefined;
    if (forwarded === undefined) return client;
    for (const entry of forwarded.split(',').reverse()) {
      const address = addressIn(entry.trim());
      if (address === undefined) break;
      client = address;
      if (!this.#trusts(address)) break;
    }
    return client;
  }

  #trusts(address: string): boolean {
    let isTrusted = this.#trustCache.get(address);
    if (isTrusted === undefined) {
      isTrusted = this.#subnets.check(address, address.includes(':') ? 'ipv6' : 'ipv4');
      this.#trustCache.set(address, isTrusted);
    }
    return isTrusted;
  }
}

/** The bare IP address. Some load balancers add a port, and a dual-stack socket writes IPv4 as IPv6. */
function addressIn(text: string): string | undefined {
  const [, bracketed, dotted] = /^(?:\[(.+)\]|([\d.]+))(?::\d{1,5})?$/.exec(text) ?? [];
  const address = (bracketed ?? dotted ?? text).toLowerCase().replace(/^::ffff:(?=\d+\.)|%.*$/, '');
  return isIP(address) ? address : undefined;
}
