const NAMES = ['Bolt', 'Hex nut', 'Wing screw', 'Spring washer', 'Dübel', 'Rivet'];

/** A widget at 3.0.0, as text: its serial number is too large for a double. */
export function widget(number) {
  const id = `${(0x10000000 + number * 7919).toString(16)}-3c1d-4b6f-9a57-2f8d1c4e6a07`;
  const serial = 9007199263392129n + 2n * BigInt(number);
  const status = number % 3 === 0 ? 'retired' : 'active';
  return `{"id":"${id}","legacy_id":${number},"display_name":"${NAMES[number % NAMES.length]}","price":{"amount":${100 + (number % 900)}},"status":"${status}","serial":${serial}}`;
}

/** A page of widgets of about this many bytes, starting at widget `first`. */
export function widgetList(bytes, first = 1) {
  const widgets = [];
  for (let length = 0; length < bytes - 100; length += widgets.at(-1).length + 1)
    widgets.push(widget(first + widgets.length));
  return `{"data":[${widgets.join(',')}],"next":null}`;
}

/** What a caller at `version` must get for `widget(number)`, worked out without the gateway. */
export function shapeAt(version, number) {
  const newest = JSON.parse(widget(number));
  if (version === '3.0.0') return newest;
  const { id, legacy_id, display_name: name, price, status, serial } = newest;
  const shared = { name, price: price.amount, status: status === 'active' ? 'enabled' : status, serial };
  return version === '2.0.0' ? { id, legacy_id, ...shared } : { id: legacy_id, ...shared };
}

export const PAGES = 16;

/** Different pages of about this many bytes each. */
export const pagesOf = (bytes) =>
  Array.from({ length: PAGES }, (_, page) => widgetList(bytes, 1 + page * 37));
