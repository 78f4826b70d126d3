import { markDifferences, pane } from '../compare.js';
import { type Child, h } from '../dom.js';
import { indentJson } from '../format.js';
import {
  badge,
  type Column,
  card,
  code,
  fact,
  muted,
  note,
  notice,
  overriddenBadge,
  table,
} from '../parts.js';
import type { Explanation } from '../types.js';

type Attribute = Explanation['attributes'][number];
type Flag = Explanation['flags'][number];
type Body = NonNullable<Explanation['requestBody']>;
type Header = NonNullable<Explanation['requestHeaders']>[number];

const MAX_FLAGS = 50;

const ATTRIBUTES: Column<Attribute>[] = [
  { title: 'Attribute', cell: ({ name }) => code(name) },
  {
    title: 'Value',
    cell: ({ value }) => (value === undefined ? muted('missing') : code(JSON.stringify(value))),
  },
  { title: 'From', cell: ({ source, invalid }) => [source ?? muted('–'), invalidValues(invalid)] },
];

const FLAGS: Column<Flag>[] = [
  {
    title: 'Flag',
    cell: ({ flag, used, overridden }) => [
      h('div', {}, code(flag)),
      overridden && overriddenBadge(),
      !used && note('Not used here; a handler may read it'),
    ],
  },
  { title: 'Serves', cell: ({ variation }) => h('strong', {}, code(variation)) },
  {
    title: 'Why',
    class: 'wide',
    cell: ({ steps, reason }) => [
      steps.map(stepLine),
      reason.kind === 'ERROR' && badge(`${reason.errorKind}`, 'bad'),
    ],
  },
];

const HEADERS: Column<Header>[] = [
  { title: 'Header', cell: ({ name }) => code(name) },
  { title: 'Before', cell: ({ before }) => (before === undefined ? muted('absent') : code(before)) },
  { title: 'After', cell: ({ after }) => (after === undefined ? muted('absent') : code(after)) },
];

export function explanationCards(explanation: Explanation): Child {
  const { refusal, changes, requestBody, responseBody, attributes, flags, overriddenSegments } = explanation;
  const { requestHeaders, responseHeaders } = explanation;
  const shown = flags.filter(({ used }, index) => used || index < MAX_FLAGS);
  const rest = flags.length - shown.length;
  return [
    refusal && notice(`Refused with ${refusal.status} ${refusal.code}. ${refusal.detail}`, 'bad'),
    refusal?.body !== undefined && card('Error body', h('div', { class: 'padded' }, code(refusal.body))),
    requestBody?.unreshaped &&
      notice('The request body passes as it is: its Content-Type cannot be reshaped.', 'warn'),
    responseBody?.unreshaped &&
      notice('The response body passes as it is: its Content-Type cannot be reshaped.', 'warn'),
    overriddenSegments &&
      notice(`These segments differ from the file: ${overriddenSegments.join(', ')}.`, 'warn'),
    card('Decision', h('dl', { class: 'facts' }, facts(explanation))),
    changesCard(
      'Request',
      changes.request,
      requestBody && bodyDiff(requestBody, 'The caller sends', 'The service gets'),
    ),
    requestHeaders && card('Edited request headers', table(HEADERS, requestHeaders)),
    changesCard(
      'Response',
      changes.response,
      responseBody && bodyDiff(responseBody, 'The service answers', 'The caller gets'),
    ),
    responseHeaders && card('Edited response headers', table(HEADERS, responseHeaders)),
    flags.length > 0 &&
      card('Flags', table(FLAGS, shown), rest > 0 && muted(`${rest} more are not used here`)),
    attributes.length > 0 && card('Attributes', table(ATTRIBUTES, attributes)),
  ];
}

function codeFact(name: string, value: string | undefined, ...remarks: Child[]): Child {
  const notes = remarks.filter(Boolean).map((remark) => note(remark));
  return value && fact(name, code(value), notes);
}

function facts({
  version,
  route,
  consumer,
  upstream,
  compare,
  upgraded,
  forwarded,
  responseStatus,
  forwardedFlags,
  cache,
  refusal,
}: Explanation): Child {
  return [
    version && versionFact(version),
    route && codeFact('Route', route.id, route.match !== route.id && route.match),
    consumer && codeFact('Consumer', consumer.key, `from ${consumer.attribute ?? 'the client’s address'}`),
    upstream
      ? codeFact(
          'Upstream',
          upstream.name,
          upstream.speaks && `speaks ${upstream.speaks}`,
          upstream.flag && `chosen by ${upstream.flag}`,
        )
      : codeFact('Upstream', 'none', refusal ? 'the gateway answers' : 'the app’s handlers answer'),
    compare &&
      codeFact(
        'Compared with',
        compare.with,
        compare.skipped ? `skipped: ${compare.skipped}` : `in ${compare.percent}% of such requests`,
      ),
    upgraded && codeFact('Sent as', `${upgraded.method} ${upgraded.url}`),
    codeFact(
      'Forwarded to',
      forwarded?.url,
      forwarded?.prefix && `with X-Forwarded-Prefix: ${forwarded.prefix}`,
    ),
    responseStatus &&
      codeFact('Status', `${responseStatus.after}`, `the service answers ${responseStatus.before}`),
    codeFact('Forwarded flags', forwardedFlags),
    codeFact('Vary', cache.vary.join(', ')),
    cache.private && codeFact('Cache', 'private', 'the answer rests on something that Vary cannot name'),
  ];
}

function versionFact({
  asked,
  served,
  source,
  invalid,
  lifecycle,
}: NonNullable<Explanation['version']>): Child {
  return codeFact(
    'Version',
    served ?? 'none served',
    asked !== undefined && asked !== served && `asked for as ${asked}`,
    source === 'default' ? 'the default' : source && `from ${source}`,
    lifecycle?.state !== 'supported' && lifecycle?.state,
    lifecycle?.sunset && `sunset ${lifecycle.sunset.slice(0, 10)}`,
    invalidValues(invalid),
  );
}

function invalidValues(invalid: Attribute['invalid']): Child {
  return invalid.map(({ source, text }) =>
    note('Invalid ', code(JSON.stringify(text)), ` in ${source} was not used`),
  );
}

function stepLine({ kind, label, matched, conditions, why, serves, split }: Flag['steps'][number]): Child {
  const outcome = `serves ${serves}${split ? `; this ${split.by} falls at ${split.bucket}` : ''}`;
  const reasons = [conditions.join(' and '), kind !== 'prerequisite' && outcome].filter(Boolean).join(': ');
  return h(
    'div',
    { class: 'line' },
    badge(label, matched ? 'info' : 'plain'),
    matched ? reasons : muted(`no: ${why}`),
  );
}

function changesCard(title: string, changes: Explanation['changes']['request'], bodies: Child): Child {
  if (changes.length === 0 && !bodies) return undefined;
  const lines = changes.map(({ since, flag, description }) =>
    h('div', { class: 'line' }, badge(since ?? `flag ${flag}`), description),
  );
  return card(
    title,
    h('div', { class: 'padded' }, lines.length > 0 ? lines : muted('No change applies.'), bodies),
  );
}

function bodyDiff({ before, after }: Body, beforeTitle: string, afterTitle: string): Child {
  if (before === '' && after === '') return undefined;
  const left = indentJson(before).split('\n');
  const right = after === undefined ? undefined : indentJson(after).split('\n');
  return h(
    'div',
    { class: 'columns compare' },
    pane(beforeTitle, markDifferences(left, right ?? left, 'del')),
    pane(
      afterTitle,
      right ? markDifferences(right, left, 'ins') : muted('Nothing: the body goes no further.'),
    ),
  );
}
