import type { AcceptConfig } from '../../../config/schema/versions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { fullPath } from '../../../core/openapi/paths.js';
import { fieldOf } from '../../../core/openapi/schema.js';
import { Comparison } from '../comparison/comparison.js';
import { type Traced, trace } from '../comparison/trace.js';
import { Acceptances } from './accept.js';
import { Causes, type Judged, judge, type Occurrence } from './causes.js';
import { Counterparts } from './counterpart.js';
import { describeMismatch } from './describe.js';
import type { Finding, Verdict } from './finding.js';
import type { Translator } from './translation.js';

/** Told how far a stage of the work has come. */
export type Progress = (stage: string, done: number, total: number) => void;

/** One old version, and what it is held against. */
export interface Contract {
  readonly version: string;
  readonly document: OpenApiDocument;
  readonly newestVersion: string;
  readonly newest: OpenApiDocument;
  /** For callers to whom every flag is off. */
  readonly translator: Translator;
  readonly accept: readonly AcceptConfig[];
  readonly notes: readonly string[];
}

/** Is every valid old request valid once upgraded, and every valid new response once downgraded? */
export async function verifyContract(contract: Contract, progress: Progress = () => {}): Promise<Verdict> {
  const { version, document, translator, notes } = contract;
  const acceptances = new Acceptances(contract.accept);
  const causes = new Causes();
  const check = endpointChecker(contract, translator, acceptances);
  for (const [done, endpoint] of document.endpoints.entries()) {
    progress(`${version}: comparing endpoints`, done, document.endpoints.length);
    for (const occurrence of check(endpoint)) causes.add(occurrence);
  }

  const judged: Judged[][] = [];
  const { all } = causes;
  for (const [done, occurrences] of all.entries()) {
    progress(`${version}: confirming examples`, done, all.length);
    judged.push(await judge(occurrences));
  }
  const found = judged
    .sort((a, b) => Number(b[0]?.severity === 'error') - Number(a[0]?.severity === 'error'))
    .flat()
    .map(({ endpoint, description, severity, example }): Finding => {
      const { method, path } = endpoint;
      const reason = acceptances.reasonFor(description, method, [
        path,
        fullPath(endpoint),
        translator.oldPath(endpoint),
      ]);
      const { kind, ...rest } = description;
      return { severity, kind, version, method, path, ...rest, example, ...(reason && { reason }) };
    });
  return {
    version,
    newest: contract.newestVersion,
    findings: [
      ...found.filter(({ reason }) => !reason),
      ...acceptances.unused.map((entry) => unusedEntry(entry, version)),
    ],
    accepted: found.filter(({ reason }) => reason),
    endpoints: tally(document.endpoints, found),
    notes,
  };
}

function endpointChecker(
  { document, newest }: Contract,
  translator: Translator,
  acceptances: Acceptances,
): (endpoint: DocumentedEndpoint) => Generator<Occurrence> {
  const counterparts = new Counterparts(document, newest, translator);
  const comparisons = { request: new Comparison('request'), response: new Comparison('response') };
  return function* check(endpoint) {
    const template = translator.oldPath(endpoint);
    for (const path of [template, ...translator.specialPaths(endpoint.method, template)]) {
      const { passages, problems } = counterparts.pair(endpoint, path);
      for (const { severity, ...description } of problems)
        yield { endpoint, description, evidence: severity };
      for (const passage of passages) {
        const { direction } = passage.sender;
        const { schema, failures } = passage.reshaping.apply(passage.sender.schema);
        const root = comparisons[direction].compare(schema, passage.receiver.schema);
        const mismatches: Traced[] = trace(root, direction, (hops) => acceptances.leadsToEntry(hops));
        for (const traced of [...failures, ...mismatches.flatMap(withRemovedBody)])
          yield { endpoint, description: describeMismatch(traced, direction), evidence: { traced, passage } };
      }
    }
  };
}

/** A service that ignores one field may still do the job, but not one that ignores all that it is sent. */
function withRemovedBody(traced: Traced): Traced[] {
  const { mismatch, hops } = traced;
  if (mismatch.kind !== 'removed-field' || hops.length > 1) return [traced];
  const variants = mismatch.variant.properties?.get('body')?.schema.variants ?? [];
  const isEmpty = variants.every((each) => each.properties?.size === 0 && !fieldOf(each, ''));
  return isEmpty ? [] : [{ ...traced, mismatch: { ...mismatch, certainty: 'definite' } }];
}

function unusedEntry({ route, field }: AcceptConfig, version: string): Finding {
  const names = [route?.text, field].filter((each) => each !== undefined).join(', ');
  return {
    severity: 'warning',
    kind: 'unused-accept',
    version,
    field,
    message: `the accept entry for ${names} matches nothing.`,
    fix: 'Remove it, or correct its route and field.',
  };
}

function tally(endpoints: readonly DocumentedEndpoint[], found: readonly Finding[]): Verdict['endpoints'] {
  const states = new Set(
    found.map(({ method, path, reason, severity }) => `${reason ? 'accepted' : severity} ${method} ${path}`),
  );
  const counts = { error: 0, warning: 0, accepted: 0, proved: 0 };
  for (const { method, path } of endpoints) {
    const worst = (['error', 'warning', 'accepted'] as const).find((state) =>
      states.has(`${state} ${method} ${path}`),
    );
    counts[worst ?? 'proved']++;
  }
  return counts;
}
