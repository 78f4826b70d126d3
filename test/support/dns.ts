import dns from 'node:dns';
import { isIP } from 'node:net';
import { vi } from 'vitest';

/**
 * Makes `dns.lookup` answer from `names` until the test ends. A name's value is its addresses, or the code of the error
 * to fail with, or null for no answer at all. Returns the names that have been asked for.
 */
export function fakeDns(names) {
  const { lookup } = dns;
  const asked = [];
  vi.spyOn(dns, 'lookup').mockImplementation((name, options, callback) => {
    if (!Object.hasOwn(names, name)) return lookup(name, options, callback);
    asked.push(name);
    const answer = names[name];
    if (answer === null) return;
    if (typeof answer === 'string')
      process.nextTick(callback, Object.assign(new Error(`getaddrinfo ${answer} ${name}`), { code: answer }));
    else
      process.nextTick(
        callback,
        null,
        answer.map((address) => ({ address, family: isIP(address) })),
      );
  });
  return asked;
}
