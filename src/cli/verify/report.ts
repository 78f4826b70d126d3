import { cached } from '../../core/openapi/cached.js';
import { counted, listed } from '../../tools/contract/comparison/words.js';
import { causeOf } from '../../tools/contract/verify/causes.js';
import type { Example, Finding, Verdict } from '../../tools/contract/verify/finding.js';
import type { Message } from '../../tools/contract/verify/message.js';
import { table } from '../output.js';

const MAX_ENDPOINTS = 3;
const MAX_EXAMPLE_LENGTH = 400;
const MAX_PROBLEM_LENGTH = 160;

/** The report for a person: one entry for each cause, and then what was proved. */
export function renderReport(verdicts: readonly Verdict[]): string[] {
  const entries = verdicts.flatMap(({ version, newest, findings }) =>
    findings.length === 0 ? [] : [`${version} → ${newest}`, '', ...byCause(findings).flatMap(renderCause)],
  );
  return [...entries, ...verdicts.flatMap(renderSummary)];
}

function byCause(findings: readonly Finding[]): Finding[][] {
  const groups = new Map<string, Finding[]>();
  for (const finding of findings) cached(groups, causeOf(finding), () => []).push(finding);
  return [...groups.values()];
}

function renderCause(findings: readonly Finding[]): string[] {
  const first = findings.find(({ example }) => example) ?? (findings[0] as Finding);
  const { severity, direction, message, fix, hint, example } = first;
  const others = findings.filter((each) => each !== first);
  const byEndpoint = new Map<string, Finding>();
  for (const each of [first, ...others])
    if (each.method) cached(byEndpoint, `${each.method} ${each.path}`, () => each);
  const places = [...byEndpoint.values()].map(renderPlace);
  const more = places.length - MAX_ENDPOINTS;
  // Each endpoint that is gone needs a decision of its own.
  const shown =
    more > 1 && first.kind !== 'endpoint'
      ? [...places.slice(0, MAX_ENDPOINTS), `and ${more} more endpoints`]
      : places;
  const rows = [
    ...shown.map((place, at) => [at > 0 ? '' : `${direction ?? 'on'}:`, place]),
    ...(example ? renderExample(example) : []),
    ...(hint ? [['hint:', hint]] : []),
    ['fix:', fix],
  ];
  return [`${severity}: ${message}`, ...table(rows).map((row) => `  ${row}`), ''];
}

function renderPlace({ method, path, field, schemaField, in: part }: Finding): string {
  return `${method} ${path}${schemaField && part === 'body' ? `, at ${field}` : ''}`;
}

function renderExample({ sent, received, problem }: Example): string[][] {
  const [before, after] = [sent, received ?? sent].map(renderMessage) as [string, string];
  return [
    ['example:', before],
    ...(after === before ? [] : [['becomes:', after]]),
    ['invalid:', shortened(problem, MAX_PROBLEM_LENGTH)],
  ];
}

function renderMessage(message: Message): string {
  const parts = Object.entries(message)
    .sort(([a], [b]) => Number(a === 'body') - Number(b === 'body'))
    .map(([part, value]) => `${part} ${JSON.stringify(value)}`);
  const text = parts.join(', ').replace(/^body /, '') || 'no parameters and no body';
  return shortened(text, MAX_EXAMPLE_LENGTH);
}

function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}… (--json has it whole)` : text;
}

function renderSummary({ version, newest, findings, accepted, endpoints, notes }: Verdict): string[] {
  const causes = byCause(findings).map(([first]) => first?.severity);
  const counts = [
    ...['error', 'warning'].map((severity) =>
      counted(causes.filter((each) => each === severity).length, severity),
    ),
    ...(accepted.length > 0 ? [`${byCause(accepted).length} accepted`] : []),
  ];
  const { proved, error, warning } = endpoints;
  const total = Object.values(endpoints).reduce((sum, count) => sum + count);
  const rest = Object.entries({
    'can break': error,
    'may break': warning,
    'have accepted breaks only': endpoints.accepted,
  })
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${count} ${count === 1 ? state.replace('have', 'has') : state}`);
  const scope =
    proved === total && total > 1 ? `all ${total} endpoints` : `${proved} of ${counted(total, 'endpoint')}`;
  return [
    `${version} → ${newest}: ${counts.join(', ')}.`,
    ...notes.map((note) => `  ${note}`),
    ...(rest.length > 0 ? [`  Of ${counted(total, 'endpoint')}, ${listed(rest, 'and')}.`] : []),
    proved === 0
      ? '  No endpoint is proved.'
      : `  Proved for ${scope}: every valid old request is valid now, and every valid response is valid for old callers.`,
  ];
}
