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
