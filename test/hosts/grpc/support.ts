import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { onTestFinished } from 'vitest';
import { startProxy } from '../../support/hosts.js';

const method = (name, requestStream, responseStream) => ({
  path: `/test.Echo/${name}`,
  requestStream,
  responseStream,
  requestSerialize: Buffer.from,
  responseSerialize: Buffer.from,
  requestDeserialize: String,
  responseDeserialize: String,
});
const ECHO = {
  unary: method('Unary', false, false),
  upload: method('Upload', true, false),
  download: method('Download', false, true),
  chat: method('Chat', true, true),
};
const Client = grpc.makeGenericClientConstructor(ECHO, 'Echo');

const echo = {
  unary: (call, done) => done(null, call.request),
  chat: (call) => call.on('data', (text) => call.write(text)).on('end', () => call.end()),
};

export async function service(
  handlers = {},
  { options = {}, credentials = grpc.ServerCredentials.createInsecure(), address = '127.0.0.1:0' } = {},
) {
  const server = new grpc.Server(options);
  server.addService(ECHO, { ...echo, ...handlers });
  const port = await promisify(server.bindAsync.bind(server))(address, credentials);
  onTestFinished(() => server.forceShutdown());
  return { server, port, url: `http://127.0.0.1:${port}` };
}

export function gateway(api, config = {}, credentials = grpc.credentials.createInsecure(), options = {}) {
  const base = { upstreams: { api }, grpc: { listen: '127.0.0.1:0' }, shutdown: { timeout: '2s' } };
  return gatewayFrom({ ...base, ...config }, credentials, options);
}

export async function gatewayFrom(config, credentials = grpc.credentials.createInsecure(), options = {}) {
  const proxy = await startProxy(config);
  return { ...proxy, ...clientOf(proxy.serving.grpcUrl, credentials, options) };
}

export function clientOf(url, credentials = grpc.credentials.createInsecure(), options = {}) {
  const client = new Client(new URL(url).host, credentials, {
    'grpc.enable_http_proxy': 0,
    ...options,
  });
  onTestFinished(() => client.close());
  const unary = (entries = {}, callOptions = {}) =>
    new Promise((resolve) => {
      const result = {};
      client
        .unary('hello', metadata(entries), callOptions, (_error, reply) => Object.assign(result, { reply }))
        .on('metadata', (head) => Object.assign(result, { head }))
        .on('status', (status) => resolve({ ...result, ...status }));
    });
  return { client, unary };
}

export function metadata(entries) {
  const result = new grpc.Metadata();
  for (const [key, values] of Object.entries(entries))
    for (const value of [values].flat()) result.add(key, value);
  return result;
}

export const statusOf = (call) =>
  new Promise((resolve) =>
    call
      .on('error', () => {})
      .on('status', resolve)
      .resume(),
  );

/** A two-way call that has had its first answer. */
export async function openChat(client) {
  const call = client.chat();
  const status = statusOf(call);
  await new Promise((resolve) => call.once('data', resolve).write('first'));
  return { call, status };
}
