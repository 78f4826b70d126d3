import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { readDocument } from '../../src/core/openapi/document.js';
import { Validator } from '../../src/core/openapi/validator.js';
import { reviewChanges } from '../../src/core/shape/review/review.js';
import { draftConfig } from '../../src/tools/contract/draft/draft.js';
import { verifyConfig } from '../../src/tools/contract/verify/config.js';
import { configFile } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { listen } from '../support/http.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

const path = (name) => join(folder, 'openapi', `${name}.json`);
const adyen = (service, from, to) => [from, to].map((version) => path(`adyen/${service}-v${version}`));

const LABELLED = {
  'TransferService v1->v2': adyen('TransferService', 1, 2),
  'TransferService v2->v3': adyen('TransferService', 2, 3),
  'TransferService v3->v4': adyen('TransferService', 3, 4),
  'BinLookupService v52->v53': adyen('BinLookupService', 52, 53),
  'BinLookupService v53->v54': adyen('BinLookupService', 53, 54),
  'Stripe 2019-09-09->2019-10-17': ['09-09', '10-17'].map((day) => path(`stripe/spec3-2019-${day}`)),
};
const PAIRS = {
  ...LABELLED,
  'autoscaling v1->v2': ['v1', 'v2'].map((version) => path(`kubernetes/autoscaling-${version}`)),
  'autoscaling v2beta1->v2': ['v2beta1', 'v2'].map((version) => path(`kubernetes/autoscaling-${version}`)),
};

const drafts = {};
const draftOf = (pair) => {
  drafts[pair] ??= draftConfig(...PAIRS[pair]);
  return drafts[pair];
};

async function checkAndVerify(config) {
  const file = configFile(config);
  const { snapshot, warnings } = await loadSnapshot(file, 'proxy', { review: reviewChanges });
  return { file, warnings, verdict: (await verifyConfig(snapshot))[0] };
}

test.each(Object.keys(PAIRS))(
  'the draft for %s passes check, and lists all that verify finds',
  async (pair) => {
    const { config } = await draftOf(pair);
    const { warnings, verdict } = await checkAndVerify(config);
    expect(warnings).toEqual([]);
    expect(verdict.findings.filter(({ message }) => !config.includes(message))).toEqual([]);
  },
  120_000,
);

test('at least 70% of the model-labelled renames are proposed, and no other is applied', async () => {
  const labels = JSON.parse(readFileSync(path('renames'), 'utf8'));
  const guesses = [];
  for (const pair of Object.keys(LABELLED))
    guesses.push(...(await draftOf(pair)).guesses.map((each) => ({ ...each, pair })));
  const isSameRename = (a, b) => a.pair === b.pair && a.from === b.from && a.to === b.to;
  const found = labels.map((label) =>
    guesses.find((guess) => isSameRename(guess, label) && guess.schema === label.schema),
  );
  const proposed = found.filter(Boolean);
  console.log(
    `${proposed.length} of ${labels.length} proposed, ${proposed.filter(({ applied }) => applied).length} applied`,
  );
  expect(proposed.length / labels.length).toBeGreaterThanOrEqual(0.7);

  // The labels name schemas only. Stripe repeats the same renames in its inline requests and its parameters.
  const trusted = labels.filter(({ confidence }) => confidence !== 'doubtful');
  const unlabelled = guesses.filter(
    (guess) => guess.applied && !trusted.some((label) => isSameRename(guess, label)),
  );
  expect(unlabelled).toEqual([]);
}, 120_000);

/** What a person does to the draft of Transfers v3 → v4, going down its list. */
function finish(draft) {
  // The one doubtful guess, createdAt as a copy of creationDate, is right.
  const config = parse(draft.replace(/^ {2}# /gm, '  '));
  const ops = [{ remove: { field: 'counterparty', value: {} } }];
  config.changes.push({
    since: '4',
    description: 'A transaction no longer has its counterparty.',
    resource: 'transaction',
    ops,
  });
  const accept = (reason, fields) => fields.map((field) => ({ field: `Transaction.${field}`, reason }));
  config.versions.supported[0].accept = [
    ...accept('Its source is optional in v4, but every one of the examples has it.', [
      'accountHolderId',
      'balanceAccountId',
      'createdAt',
      'reference',
    ]),
    ...[
      ['/transactions', 'data.*.counterparty'],
      ['/transactions/:id', 'counterparty'],
    ].map(([route, field]) => ({
      route,
      field,
      reason: 'v4 has no counterparty, so old callers get an empty one.',
    })),
    ...accept('It was optional, and v4 has nothing to make it from.', [
      'category',
      'eventId',
      'instructedAmount',
      'type',
    ]),
  ];
  return stringify(config);
}

test("Transfers v3 → v4 goes from its draft to a proof, and v4's examples reach a v3 caller valid", async () => {
  const { file, verdict } = await checkAndVerify(finish((await draftOf('TransferService v3->v4')).config));
  expect(verdict.findings.map(({ message }) => message)).toEqual([]);

  const [older, newer] = await Promise.all(PAIRS['TransferService v3->v4'].map((each) => readDocument(each)));
  let answer;
  const { url } = await listen((request, response) => {
    const status = request.url.startsWith('/btl/v4/') ? answer.status : 404;
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(answer.body));
  });
  vi.stubEnv('UPSTREAM_URL', url);
  const gateway = await startProxy(file);
  const violations = (body, schema) => Validator.of(older.definitions, 'response').violations(body, schema);
  const counts = { examples: 0, invalidBefore: 0 };
  for (const { method, path: template, responses } of older.endpoints) {
    const { node } = newer.endpoints.find((each) => each.method === method && each.path === template);
    for (const [status, response] of node.at('responses').entries()) {
      for (const [name, example] of response.at('content').at('application/json').at('examples').entries()) {
        answer = { status: Number(status), body: newer.source.follow(example).at('value').value };
        // For two endpoints v3 describes no body.
        const schema = responses.get(status).content.get('application/json') ?? {};
        const reply = await gateway.send(`/btl/v3${template.replace(/\{\w+\}/, '7')}`, { method });
        expect([reply.status, violations(reply.json, schema)], name).toEqual([answer.status, []]);
        counts.examples++;
        if (violations(answer.body, schema).length > 0) counts.invalidBefore++;
      }
    }
  }
  expect(counts.examples).toBe(15);
  expect(counts.invalidBefore).toBeGreaterThan(0);
}, 60_000);
