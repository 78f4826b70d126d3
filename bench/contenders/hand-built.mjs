// What widgets.yaml does, assembled from Express, http-proxy-middleware, LaunchDarkly's SDK and prom-client.
import { Agent } from 'node:http';
import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import express from 'express';
import { createProxyMiddleware, fixRequestBody, responseInterceptor } from 'http-proxy-middleware';
import { Histogram } from 'prom-client';
import { announce } from './announce.mjs';
import { officialSdk } from './launchdarkly.mjs';

/** The gateway's quality. For gzip, both use zlib's default level. */
const BROTLI_OPTIONS = { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } };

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

function fromVersion1({ id, name, price, status, ...rest }) {
  return {
    legacy_id: id,
    display_name: name,
    price: { amount: price },
    status: status === 'enabled' ? 'active' : status,
    ...rest,
  };
}

/** Converts the widgets at any depth, in place. */
function convertNested(value) {
  if (value === null || typeof value !== 'object') return value;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) value[index] = convertNested(value[index]);
    return value;
  }
  for (const key in value) if (typeof value[key] === 'object') value[key] = convertNested(value[key]);
  return value.object === 'widget' ? toVersion1(value) : value;
}

function convertResponse(body, request) {
  if (process.env.FIND === 'where') return convertNested(body);
  return request.method === 'POST' ? toVersion1(body) : { ...body, data: body.data.map(toVersion1) };
}

const compressBrotli = promisify(brotliCompress);
const compressors = { gzip: promisify(gzip), br: (text) => compressBrotli(text, BROTLI_OPTIONS) };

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
    proxyReq: fixRequestBody,
    // The interceptor decompresses. One call to zlib compresses again, which is faster than the compression middleware.
    proxyRes: responseInterceptor((bytes, { headers }, request, response) => {
      const text = JSON.stringify(convertResponse(JSON.parse(bytes.toString()), request));
      const coding = headers['content-encoding'];
      if (!coding) return text;
      response.setHeader('content-encoding', coding);
      return compressors[coding](text);
    }),
  },
});

const parseJson = express.json();

function reshapeBothWays(request, response, next) {
  parseJson(request, response, (error) => {
    if (error) return next(error);
    request.body = fromVersion1(request.body);
    reshape(request, response, next);
  });
}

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
    if (version !== '1.0.0') return forward(request, response, next);
    return (request.method === 'POST' ? reshapeBothWays : reshape)(request, response, next);
  }),
);
