import type { Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import type { ListenAddress } from '../../../config/schema/server.js';
import type { Compiled } from './compiled.js';

const WILDCARDS = ['0.0.0.0', '::'];

export function isLoopback(host: string): boolean {
  return /^(localhost|127\.[\d.]+|::1)$/i.test(host);
}

/** Warns of ports that `serve` cannot open together, and of upstreams that lead back to it. */
export function lintAddresses({ config }: Compiled, root: Place): void {
  const traffic: [string, ListenAddress][] = [['listen', config.listen]];
  if (config.grpc) traffic.push(['grpc.listen', config.grpc.listen]);
  const listeners: [string, ListenAddress][] = [...traffic, ['admin.listen', config.admin.listen]];
  for (const [index, [key, address]] of listeners.entries()) {
    const [other] =
      listeners.slice(0, index).find(([, each]) => reaches(each, address) || reaches(address, each)) ?? [];
    if (other === undefined) continue;
    const message = `${other} and ${key} both use port ${address.port}, so "serve" cannot start`;
    // The admin port's default may not be in the file.
    const written = key === 'admin.listen' && address.port === 9464 ? other : key;
    root.at(...written.split('.')).warn('port-clash', message, 'Give each its own port.');
  }
  for (const [url, place] of upstreamUrls(config, root)) {
    const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
    const target = { host: url.hostname.replace(/^\[|\]$/g, ''), port };
    const [key] = traffic.find(([, address]) => reaches(target, address)) ?? [];
    if (key === undefined) continue;
    const message = `under "serve" this is the gateway's own address, so it would forward requests to itself`;
    place.warn('own-address', message, `Name the port of your service, or change ${key}.`);
  }
}

/** Whether a connection to `target` surely arrives at `listener`. */
function reaches(target: ListenAddress, listener: ListenAddress): boolean {
  if (target.port !== listener.port || target.port === 0) return false;
  const [to = '', at] = [target, listener].map(({ host }) =>
    host.toLowerCase().replace(/^localhost$/, '127.0.0.1'),
  );
  if (to === at) return true;
  const isLocal = isLoopback(to) || WILDCARDS.includes(to);
  return (
    isLocal &&
    (at === '::' || (at === '0.0.0.0' && !to.includes(':')) || (to === '0.0.0.0' && at === '127.0.0.1'))
  );
}

export function lintUpstreamUrls({ config }: Compiled, root: Place): void {
  for (const [{ protocol, port, pathname }, place] of upstreamUrls(config, root)) {
    if (protocol === 'http:' && port === '443')
      place.warn('doubtful-url', 'port 443 is for TLS, and this URL has none', 'Start it with https://.');
    if (protocol === 'https:' && port === '80')
      place.warn('doubtful-url', 'port 80 is for plain HTTP', 'Start it with http://, or remove the port.');
    if (/\/(\*|:\w|%7B)/.test(pathname)) {
      const fix =
        "Remove that part: each request's path is appended. To change paths, give the route a rewrite.";
      place.warn('doubtful-url', 'this path is sent as it is written, not as a pattern', fix);
    }
  }
}

function upstreamUrls({ upstreams }: Config, root: Place): [URL, Place][] {
  return Object.entries(upstreams).flatMap(([name, { urls }]) =>
    urls.map((url): [URL, Place] => [new URL(url), root.at('upstreams', name)]),
  );
}
