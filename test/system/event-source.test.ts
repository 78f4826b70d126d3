import { constants, createGzip } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { RENAMING } from '../support/widgets.js';
import { launchChromium, openPage } from './dashboard-browser.js';

const CONFIG = { ...RENAMING, versions: { supported: ['1', '2'], from: [{ query: 'version' }] } };

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

test.each(HOSTS)(
  "$name gives a browser's EventSource each event as it comes, and lets it resume",
  async ({ start }) => {
    const streams = [];
    const gateway = await start(CONFIG, (req, res) => {
      if (!req.url.startsWith('/events'))
        return res.writeHead(200, { 'content-type': 'text/html' }).end('<p>');
      res.writeHead(200, { 'content-type': 'text/event-stream', 'content-encoding': 'gzip' }).flushHeaders();
      const events = createGzip({ flush: constants.Z_SYNC_FLUSH });
      events.pipe(res);
      return streams.push({ events, lastEventId: req.headers['last-event-id'] });
    });
    const page = await openPage(browser, gateway.url);
    await page.evaluate(`{
    globalThis.received = [];
    const source = new EventSource('/events?version=1');
    for (const name of ['open', 'message', 'made'])
      source.addEventListener(name, ({ type, lastEventId, data }) => received.push([type, lastEventId, data].join(' ').trim()));
  }`);
    const received = () => expect.poll(() => page.evaluate('received.splice(0)'));

    await received().toEqual(['open']);
    streams[0].events.write(
      'retry: 10\r\n: hello\r\nevent: made\r\nid: 7\r\ndata: {"alpha":\r\ndata: "é"}\r\n\r\n',
    );
    await received().toEqual(['made 7 {"a":"é"}']);
    streams[0].events.write('data: [DONE]\n\n');
    await received().toEqual(['message 7 [DONE]']);
    streams[0].events.end();
    await received().toEqual(['open']);
    expect(streams[1].lastEventId).toBe('7');
  },
);
