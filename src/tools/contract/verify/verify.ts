import type { AcceptConfig } from '../../../config/schema/versions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { entriesOf } from '../../../core/openapi/json.js';
import { fullPath } from '../../../core/openapi/paths.js';
import { listed } from '../comparison/words.js';
import { Acceptances } from './accept.js';
import { Causes, type Judged, judge, type Occurrence } from './causes.js';
import type { Finding, Verdict } from './finding.js';
import { EndpointChecker } from './occurrences.js';
import type { Translator } from './translation.js';

/** Told how far a stage of the work has come. */
export type Progress = (stage: string, done?: number, total?: number) => void;

/** One old version, and what it is held against. */
export interface Contract {
  readonly version: string;
  readonly document: OpenApiDocument;
  readonly newestVersion: string;
  readonly newest: OpenApiDocument;
  /** For callers to whom every flag is off. */
  readonly translator: Translator;
  /** For callers to whom some flags are on. */
  readonly flagged: readonly { readonly flagsOn: readonly string[]; readonly translator: Translator }[];
  readonly accept: readonly AcceptConfig[];
  readonly notes: readonly string[];
}

/** Is every valid old request valid once upgraded, and every valid new response once downgraded? */
export async function verifyContract(contract: Contract, progress: Progress = () => {}): Promise<Verdict> {
  const { version, document } = contract;
  const acceptances = new Acceptances(contract.accept);
  const causes = new Causes();
  const seen = new Causes();
  for (const { flagsOn, translator } of [
    { flagsOn: [], translator: contract.translator },
    ...contract.flagged,
  ]) {
    const checker = new EndpointChecker(document, contract.newest, translator, acceptances);
    for (const [done, endpoint] of document.endpoints.entries()) {
      progress(`${version}: comparing endpoints`, done, document.endpoints.length);
      for (const occurrence of checker.check(endpoint)) {
        if (flagsOn.length === 0) causes.add(occurrence);
        else if (!seen.has(occurrence)) causes.add(forFlags(occurrence, flagsOn));
        seen.add(occurrence);
      }
    }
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
        contract.translator.oldPath(endpoint),
      ]);
      const { kind, ...rest } = description;
      return { severity, kind, version, method, path, ...rest, example, ...(reason && { reason }) };
    });
  return {
    version,
    newest: contract.newestVersion,
    findings: [
      ...found.filter(({ reason }) => !reason),
      ...(document.endpoints.length === 0 ? [withoutEndpoints(document, version)] : []),
      ...acceptances.unused.map((entry) => unusedEntry(entry, version)),
    ],
    accepted: found.filter(({ reason }) => reason),
    endpoints: tally(document.endpoints, found),
    notes: [
      ...contract.notes,
      ...(hasCallsBack(document) ? ['Webhooks and callbacks are not verified.'] : []),
    ],
  };
}

/** Callers who have a flag on were given its new shape on purpose, so what only they meet is a warning. */
function forFlags({ endpoint, description }: Occurrence, flagsOn: readonly string[]): Occurrence {
  const flags = `${listed(flagsOn, 'and')} ${flagsOn.length > 1 ? 'are' : 'is'}`;
  const message = `Where ${flags} on, ${description.message}`;
  const fix =
    "Keep the flag off for this version's callers until they ask for it, and list the field under accept.";
  return { endpoint, description: { ...description, message, fix }, evidence: 'warning' };
}

function hasCallsBack({ source, endpoints }: OpenApiDocument): boolean {
  const holders = [source.root.at('webhooks'), ...endpoints.map(({ node }) => node.at('callbacks'))];
  return holders.some(({ value }) => entriesOf(value).length > 0);
}

function withoutEndpoints({ file }: OpenApiDocument, version: string): Finding {
  const message = `nothing can be proved, as ${file} has no endpoints.`;
  return {
    severity: 'warning',
    kind: 'undecided',
    version,
    message,
    fix: 'Name the document that has "paths".',
  };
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
