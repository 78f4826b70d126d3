import express from 'express';
import Stripe from 'stripe';
import { describe, expect, test } from 'vitest';
import { FORWARDING_HOSTS, HOSTS } from '../support/hosts.js';
import { closedUrl } from '../support/http.js';

const OLD = '2024-06-20';

const CONFIG = {
  versions: { scheme: 'date', from: [{ header: 'Stripe-Version' }], supported: [OLD, '2025-03-31'] },
  errors: { body: { error: { type: 'api_error', code: '$code', message: '$detail' } } },
  resources: {
    customer: { where: { object: 'customer' }, at: [{ route: 'POST /v1/customers', request: '$' }] },
  },
  changes: [
    {
      description: 'name is now profile.name, and sources must be expanded.',
      resource: 'customer',
      ops: [
        { rename: { from: 'name', to: 'profile.name' } },
        { append: { field: 'expand', value: 'sources' } },
      ],
    },
    {
      description: 'An invoice needs a currency, and its customer is now its payer.',
      route: '/v1/invoices/*',
      ops: [
        { add: { field: 'currency', default: 'usd' } },
        { rename: { from: 'customer', to: 'payer' } },
        { query: { values: { name: 'expand[]', map: { customer: 'payer' } } } },
      ],
    },
    {
      description: 'starting_after is now after.',
      route: 'GET /v1/customers',
      ops: [{ query: { rename: { from: 'starting_after', to: 'after' } } }],
    },
    {
      description: 'A decline has a reason.',
      route: 'POST /v1/payment_intents',
      statuses: [402],
      ops: [{ rename: { from: 'error.decline_code', to: 'error.reason' } }],
    },
  ].map((change) => ({ since: '2025-03-31', ...change })),
};

const customer = (number) => ({
  id: `cus_${number}`,
  object: 'customer',
  profile: { name: `Customer ${number}` },
});

/** A service that speaks only the newest version, and keeps the forms that it gets. */
function service() {
  const forms = [];
  const app = express()
    .set('query parser', 'extended')
    .use(express.urlencoded({ extended: true }), (req, _res, next) => {
      if (req.method === 'POST') forms.push(req.body);
      next();
    })
    .post('/v1/customers', (req, res) => res.json({ ...customer(1), profile: req.body.profile }))
    .get('/v1/customers', (req, res) => {
      const after = Number(req.query.after?.slice(4) ?? 0);
      const data = [1, 2, 3, 4, 5].slice(after, after + Number(req.query.limit)).map(customer);
      res.json({ object: 'list', url: '/v1/customers', data, has_more: after + data.length < 5 });
    })
    .post('/v1/invoices', (req, res) => res.json({ id: 'in_1', object: 'invoice', ...req.body }))
    .get('/v1/invoices/:id', (req, res) =>
      res.json({ object: 'invoice', payer: req.query.expand?.includes('payer') ? customer(1) : 'cus_1' }),
    )
    .post('/v1/payment_intents', (_req, res) =>
      res.status(402).json({ error: { type: 'card_error', message: 'Declined.', reason: 'lost_card' } }),
    );
  return Object.assign(app, { forms });
}

function clientOf({ url }, apiVersion = OLD) {
  const { hostname: host, port } = new URL(url);
  return new Stripe('sk_test_loopback', {
    host,
    port,
    protocol: 'http',
    apiVersion,
    maxNetworkRetries: 0,
    telemetry: false,
  });
}

describe.each(HOSTS)('$name', ({ start }) => {
  test("serves Stripe's client at an old version", async () => {
    const api = service();
    const stripe = clientOf(await start(CONFIG, api));

    const created = await stripe.customers.create({
      name: 'Zoë & Co',
      metadata: { name: 'own' },
      expand: ['tax'],
    });
    expect(created).toEqual({ id: 'cus_1', object: 'customer', name: 'Zoë & Co' });
    expect(await stripe.invoices.create({})).toEqual({ id: 'in_1', object: 'invoice' });
    expect(api.forms).toEqual([
      { profile: { name: 'Zoë & Co' }, metadata: { name: 'own' }, expand: ['tax', 'sources'] },
      { currency: 'usd' },
    ]);

    expect((await stripe.invoices.retrieve('in_1')).customer).toBe('cus_1');
    expect((await stripe.invoices.retrieve('in_1', { expand: ['customer'] })).customer.name).toBe(
      'Customer 1',
    );

    const all = await stripe.customers.list({ limit: 2 }).autoPagingToArray({ limit: 10 });
    expect(all.map(({ name }) => name)).toEqual([1, 2, 3, 4, 5].map((number) => `Customer ${number}`));
  });

  test("makes it throw for the service's errors and for the gateway's own", async () => {
    const gateway = await start(CONFIG, service());
    await expect(clientOf(gateway).paymentIntents.create({ amount: 5 })).rejects.toMatchObject({
      type: 'StripeCardError',
      decline_code: 'lost_card',
    });
    await expect(clientOf(gateway, '2020-01-01').customers.list()).rejects.toMatchObject({
      statusCode: 400,
      code: 'unsupported-version',
    });
  });
});

test.each(FORWARDING_HOSTS)('$name makes a payment throw while the upstream is down', async ({ start }) => {
  const stripe = clientOf(await start({ ...CONFIG, upstreams: { api: await closedUrl() } }));
  await expect(stripe.paymentIntents.create({ amount: 5, currency: 'usd' })).rejects.toMatchObject({
    type: 'StripeAPIError',
    statusCode: 502,
    code: 'upstream-unavailable',
  });
});
