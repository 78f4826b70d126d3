// What widgets.yaml does, assembled from Express, http-proxy-middleware, LaunchDarkly's SDK and prom-client.
import { Agent } from 'node:http';
import express from 'express';
import { createProxyMiddleware, responseInterceptor } from 'http-proxy-middleware';
import { Histogram } from 'prom-client';
import { announce } from './announce.mjs';
import { officialSdk } from './launchdarkly.mjs';

const flags = await officialSdk();
const tiers = new Map([
  ['acme-corp', 'premium'],
  ['globex', 'standard'],
]);
const upstreams = { stable: process.env.UPSTREAM, canary: process.env.UPSTREAM };
const duration = new Histogram({
  name: 'duration',
  help: 'Duration.',
  labelNames: ['version', 'upstream', 'status'],
});

function toVersion1({ id: _uuid, legacy_id, display_name, price, status, ...rest }) {
  return {
    id: legacy_id,
    name: display_name,
    price: price.amount,
    status: status === 'active' ? 'enabled' : status,
    ...rest,
  };
}

const options = {
  agent: new Agent({ keepAlive: true }),
  changeOrigin: true,
  router: (request) => upstreams[request.backend],
};
const forward = createProxyMiddleware(options);
const reshape = createProxyMiddleware({
  ...options,
  selfHandleResponse: true,
  on: {
    proxyRes: responseInterceptor(async (bytes) => {
      const body = JSON.parse(bytes.toString());
      return JSON.stringify({ ...body, data: body.data.map(toVersion1) });
    }),
  },
});

announce(
  express().use(async (request, response, next) => {
    const stop = duration.startTimer();
    const version = request.get('x-api-version') ?? '1.0.0';
    const tenant = request.get('x-tenant-id') ?? request.ip;
    const context = {
      kind: 'request',
      key: tenant,
      apiVersion: version,
      clientType: request.get('x-client-type') ?? 'unknown',
      clientVersion: request.get('x-client-version'),
      subscriptionTier: tiers.get(tenant) ?? 'standard',
    };
    request.backend = await flags.variation('widgets-backend', context, 'stable');
    request.headers['x-offline-sync'] = String(await flags.variation('offline-sync', context, false));
    response
      .set('x-api-version', version)
      .on('finish', () => stop({ version, upstream: request.backend, status: response.statusCode }));
    return (version === '1.0.0' ? reshape : forward)(request, response, next);
  }),
);
