// What the upstream serves: for each kind of page, 16 different ones, plain and compressed.
import { writeFileSync } from 'node:fs';
import zlib from 'node:zlib';
import { PAGES, pagesOf, widget } from './widgets.mjs';

const BROTLI_OPTIONS = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };

export const CODINGS = {
  identity: { encode: (text) => text, decode: (bytes) => bytes },
  gzip: { encode: zlib.gzipSync, decode: zlib.gunzipSync },
  br: { encode: (text) => zlib.brotliCompressSync(text, BROTLI_OPTIONS), decode: zlib.brotliDecompressSync },
};

const eachPage = (make) => Array.from({ length: PAGES }, (_, page) => make(page));

/** A widget whose serial number fits a double. Larger ones slow `JSON.parse` and `JSON.stringify`. */
const ordinaryWidget = (number) => ({ ...JSON.parse(widget(number)), serial: 63_392_129 + number });

function listOf(bytes, page, makeItem, indent) {
  const data = [];
  const sizeOfList = (...items) => JSON.stringify({ data: items }, null, indent).length;
  const sizeOf = (item) => sizeOfList(item, item) - sizeOfList(item);
  for (let length = 0; length < bytes - 100; length += sizeOf(data.at(-1)))
    data.push(makeItem(1 + page * 37 + data.length));
  return JSON.stringify({ data, next: null }, null, indent);
}

/** A widget of about 1 KB, most of which no change touches. */
const detailedWidget = (number) => ({
  ...ordinaryWidget(number),
  description: `Part ${number} is cold-forged, zinc-plated and packed by the hundred. `.repeat(4),
  tags: ['fastener', 'metric', 'zinc', 'indoor', `series-${number % 7}`],
  dimensions: { length: 12.5 + number, width: 4, height: 4, unit: 'mm' },
  stock: ['Leeds', 'Lyon', 'Łódź', 'Porto', 'Turku'].map((depot, index) => ({
    depot,
    count: (number * 131 + index * 17) % 5000,
    reorder: index % 2 === 0,
    checked: `2026-0${index + 1}-14T09:30:00Z`,
  })),
});

const tagged = (number) => ({ object: 'widget', ...ordinaryWidget(number) });

/** Objects of five layouts, in an irregular order, with widgets at four depths and some with none. */
function mixedItem(number) {
  const order = () => ({
    object: 'order',
    id: `or_${number * 7919}`,
    status: 'active',
    lines: Array.from({ length: 1 + (number % 3) }, (_, line) => ({
      quantity: 1 + ((number + line) % 9),
      widget: tagged(number + line),
    })),
  });
  const layouts = [
    () => tagged(number),
    () => ({ ...tagged(number), replaces: number % 2 ? tagged(number + 1) : null, tags: ['metric', 'zinc'] }),
    order,
    () => ({ object: 'event', type: 'order.updated', created: 1_790_000_000 + number, data: order() }),
    () => ({
      object: 'customer',
      display_name: `Customer "${number}"`,
      address: { city: 'Zürich', lines: [`${number} Werkstrasse`], verified: number % 2 === 0 },
      balance: number * 1.25,
    }),
  ];
  return layouts[((number * number) % 13) % layouts.length]();
}

export const PAGE_KINDS = {
  '1k': pagesOf(1000),
  '100k': pagesOf(100_000),
  'ordinary-2k': eachPage((page) => listOf(2000, page, ordinaryWidget)),
  'ordinary-100k': eachPage((page) => listOf(100_000, page, ordinaryWidget)),
  'mixed-100k': eachPage((page) => listOf(100_000, page, mixedItem, 2)),
  detailed: eachPage((page) => JSON.stringify(detailedWidget(page + 1))),
};

/** Writes each text in each coding, as `<kind>-<page>.<coding>`. */
export function writePages(folder, kinds) {
  for (const [kind, texts] of Object.entries(kinds))
    for (const [page, text] of texts.entries())
      for (const [coding, { encode }] of Object.entries(CODINGS))
        writeFileSync(`${folder}/${kind}-${page}.${coding}`, encode(text));
}
