import type { TraceStep } from '../../core/rules/trace.js';
import type {
  EditedHeader,
  ExplainedAttribute,
  ExplainedBody,
  ExplainedChange,
  ExplainedVersion,
  Explanation,
} from '../../tools/explain/explanation.js';
import { table } from '../output.js';

type Rows = string[][];

export function render(explanation: Explanation, notes: readonly string[]): string[] {
  const { request, attributes, flags, changes, requestBody, responseStatus, responseBody } = explanation;
  return [
    `${request.method} ${request.url}`,
    ...indent(table(summary(explanation))),
    ...section('Attributes', table(attributes.flatMap(attributeRows))),
    ...section('Flags', flags.flatMap(flagLines)),
    ...section('Segments that differ from the file', explanation.overriddenSegments ?? []),
    ...section('Changes to the request', table(changes.request.map(changeRow))),
    ...section('Request headers', table(headerRows(explanation.requestHeaders))),
    ...section('Request body', table(bodyRows(requestBody))),
    ...section('Changes undone in the response', table(changes.response.map(changeRow))),
    ...section(
      'Response status',
      responseStatus ? [`${responseStatus.before} becomes ${responseStatus.after}`] : [],
    ),
    ...section('Response headers', table(headerRows(explanation.responseHeaders))),
    ...section('Response body', table(bodyRows(responseBody))),
    ...section('Notes', notes),
  ];
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ['', title, ...indent(lines)];
}

function summary({
  refusal,
  route,
  consumer,
  version,
  upstream,
  compare,
  upgraded,
  forwarded,
  forwardedFlags,
  cache,
  changes,
}: Explanation): Rows {
  const rows: Rows = [];
  if (refusal) rows.push(['refused', `${refusal.status} ${refusal.code}: ${refusal.detail}`]);
  if (refusal?.body !== undefined) rows.push(['error body', oneLine(refusal.body)]);
  if (route) rows.push(['route', route.id === route.match ? route.id : `${route.id} (${route.match})`]);
  if (consumer)
    rows.push(['consumer', `${consumer.key}, from ${consumer.attribute ?? "the client's address"}`]);
  if (version) rows.push(...versionRows(version));
  if (upstream) {
    const { name, speaks, flag } = upstream;
    rows.push(['upstream', phrase(name, speaks && `speaks ${speaks}`, flag && `chosen by flag ${flag}`)]);
  } else if (!refusal) {
    rows.push(['upstream', "none: the app's handlers answer"]);
  }
  if (compare) {
    const { speaks, percent, skipped } = compare;
    const share = skipped ? `but this request is skipped: ${skipped}` : `in ${percent}% of such requests`;
    rows.push(['compared with', phrase(compare.with, speaks && `speaks ${speaks}`, share)]);
  }
  if (forwardedFlags) rows.push(['forwards', `Versiongate-Flags: ${forwardedFlags}`]);
  if (cache.vary.length > 0) rows.push(['vary', cache.vary.join(', ')]);
  if (cache.private) rows.push(['cache', 'private: the answer rests on something that Vary cannot name']);
  if (upgraded) rows.push(['sent as', `${upgraded.method} ${upgraded.url}`]);
  if (forwarded) {
    const { url, prefix } = forwarded;
    rows.push(['forwarded to', phrase(url, prefix && `with X-Forwarded-Prefix: ${prefix}`)]);
  }
  if (!refusal && changes.request.length + changes.response.length === 0) rows.push(['changes', 'none']);
  return rows;
}

function phrase(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}

function versionRows({ asked, served, source, invalid, lifecycle }: ExplainedVersion): Rows {
  const origin = source === 'default' ? 'the default' : source && `from ${source}`;
  const asking = asked !== undefined && asked !== served ? `asked for as ${asked}` : undefined;
  const rows = [['version', phrase(served ?? 'none served', asking, origin)]];
  rows.push(...invalid.map((each) => ['', invalidValue(each)]));
  if (lifecycle && (lifecycle.state !== 'supported' || lifecycle.deprecated || lifecycle.sunset)) {
    const { state, deprecated, sunset, link } = lifecycle;
    const dates = phrase(deprecated && `deprecation ${deprecated}`, sunset && `sunset ${sunset}`).replaceAll(
      'T00:00:00.000Z',
      '',
    );
    rows.push(['lifecycle', phrase(dates ? `${state} (${dates})` : state, link)]);
  }
  return rows;
}

function invalidValue({ source, text }: ExplainedAttribute['invalid'][number]): string {
  return `invalid ${JSON.stringify(text)} in ${source} was not used`;
}

function attributeRows({ name, value, source = '', invalid }: ExplainedAttribute): Rows {
  const shown = value === undefined ? 'missing' : JSON.stringify(value);
  const [first = '', ...rest] = [source, ...invalid.map(invalidValue)].filter(Boolean);
  return [[name, shown, first], ...rest.map((line) => ['', '', line])];
}

function flagLines({
  flag,
  variation,
  reason,
  used,
  overridden,
  steps,
}: Explanation['flags'][number]): string[] {
  const remark = used ? '' : '  (not used here; a handler may read it)';
  const rows = steps.map((step) => [step.label, step.matched ? 'yes' : 'no', stepText(step)]);
  if (reason.kind === 'ERROR') rows.push(['error', '', String(reason.errorKind)]);
  return [
    `${flag} = ${variation}${overridden ? '  (overridden: it differs from the file)' : ''}${remark}`,
    ...indent(table(rows)),
  ];
}

function stepText({ kind, matched, conditions, why, serves, split }: TraceStep): string {
  if (!matched) return why ?? '';
  if (kind === 'prerequisite') return conditions.join(' and ');
  const result = `serves ${serves}${split ? `; this ${split.by} falls at ${split.bucket}` : ''}`;
  return conditions.length > 0 ? `${conditions.join(' and ')}: ${result}` : result;
}

function changeRow({ since, flag, description }: ExplainedChange): string[] {
  return [since ?? `flag ${flag}`, oneLine(description)];
}

function headerRows(headers: readonly EditedHeader[] = []): Rows {
  return headers.flatMap(({ name, before = '(absent)', after = '(absent)' }) => [
    [name, 'before', before],
    ['', 'after', after],
  ]);
}

function bodyRows(body: ExplainedBody | undefined): Rows {
  if (!body || (body.before === '' && body.after === '')) return [];
  const { before, after, unreshaped } = body;
  const unchanged = unreshaped ? '(unchanged: its Content-Type cannot be reshaped)' : '(unchanged)';
  const outcome = after === before ? unchanged : (after ?? '(refused)');
  return [
    ['before', oneLine(before)],
    ['after', oneLine(outcome)],
  ];
}

function oneLine(text: string): string {
  return text
    .split('\n')
    .map((line) => line.trim())
    .join(' ');
}
