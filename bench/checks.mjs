// What a reply must be, worked out without the gateway. Each check gets the reply's text and the upstream's.
import { deepStrictEqual, ok, strictEqual } from 'node:assert';

export const isUntouched = (reply, sent) => strictEqual(reply, sent);

/** `convert` gives the expected value from the upstream's. */
const isConverted = (convert) => (reply, sent) =>
  deepStrictEqual(JSON.parse(reply), convert(JSON.parse(sent)));

export const isMapped = (map) => isConverted((page) => ({ ...page, data: page.data.map(map) }));

export function atVersion1({ id: _uuid, legacy_id: id, display_name: name, price, status, ...rest }) {
  return { id, name, price: price.amount, status: status === 'active' ? 'enabled' : status, ...rest };
}

export const isVersion1List = isMapped(atVersion1);
export const isVersion1Widget = isConverted(atVersion1);

export function isVersion1Throughout(reply, sent) {
  const expected = JSON.parse(sent, (_key, value) =>
    value?.object === 'widget' ? atVersion1(value) : value,
  );
  deepStrictEqual(JSON.parse(reply), expected);
}

/** Also checks the digits of the integers that `JSON.parse` rounds. */
export const keepingSerials = (check) => (reply, sent) => {
  check(reply, sent);
  ok(sent.match(/"serial": ?\d+/g).every((serial) => reply.includes(serial)));
};

/** Checks what the upstream got for `atVersion1(widget)`: the same widget, but for the UUID, which it assigns. */
export function isUpgraded(received, widgetText) {
  const { id: _uuid, ...expected } = JSON.parse(widgetText);
  deepStrictEqual(JSON.parse(received), expected);
}

/** Fails if a gateway has saved work by comparing too few requests. Chance moves the share by about a twentieth. */
export async function hasCompared({ adminUrl }, share, result) {
  const lines = (await (await fetch(`${adminUrl}/metrics`)).text()).split('\n');
  const total = (pattern) =>
    lines.filter((line) => pattern.test(line)).reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  const compared =
    total(new RegExp(`^versiongate_comparisons_total.*result="${result}"`)) /
    total(/^versiongate_requests_total/);
  console.error(`  ${(compared * 100).toFixed(2)}% of the requests were compared`);
  ok(compared >= 0.7 * share, `Too few requests were compared, with the result ${result}.`);
}
