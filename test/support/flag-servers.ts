import { once } from 'node:events';
import { listen } from './http.js';

/** A flag in LaunchDarkly's format that serves `value` to everyone. */
export const constantFlag = (key, value, version = 1) => ({
  key,
  version,
  on: true,
  salt: '',
  variations: [value],
  fallthrough: { variation: 0 },
  rules: [],
  targets: [],
  prerequisites: [],
});

export const ruleData = (...flags) => ({
  flags: Object.fromEntries(flags.map((flag) => [flag.key, flag])),
  segments: {},
});

/** Speaks LaunchDarkly's stream protocol. Setting `behave` makes it answer in another way. */
export async function streamServer(data, sdkKey = 'sdk-secret') {
  const clients = new Set();
  const frame = (event, message) => `event: ${event}\ndata: ${JSON.stringify(message)}\n\n`;
  const stream = {
    data,
    sdkKey,
    clients,
    connections: 0,
    behave: undefined,
    write: (text) => clients.forEach((client) => void client.write(text)),
    emit: (event, message) => stream.write(frame(event, message)),
    patch: (flag) => stream.emit('patch', { path: `/flags/${flag.key}`, data: flag }),
    drop: () => clients.forEach((client) => void client.destroy()),
  };
  const { url, server } = await listen((req, res) => {
    stream.connections++;
    if (stream.behave) return stream.behave(req, res);
    if (req.url !== '/all') return res.writeHead(404).end();
    if (req.headers.authorization !== sdkKey) return res.writeHead(401).end();
    res
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .write(frame('put', { path: '/', data: stream.data }));
    clients.add(res.on('close', () => clients.delete(res)));
  });
  const stop = () => {
    server.close().closeAllConnections();
    return once(server, 'close');
  };
  return Object.assign(stream, {
    url,
    stop,
    source: (more) => ({ launchdarkly: { sdkKey, streamUrl: url, ...more } }),
  });
}
