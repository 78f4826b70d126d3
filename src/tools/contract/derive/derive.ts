import type { Snapshot } from '../../../core/decision/snapshot.js';
import type { Finding } from '../verify/finding.js';
import { ConfigTranslator } from '../verify/translator.js';
import { type Progress, verifyContract } from '../verify/verify.js';
import { bundle } from './bundle.js';
import { Derivation } from './derivation.js';
import type { Mapping } from './exact.js';
import { documentOf, Originals } from './originals.js';
import { withoutSlips } from './slips.js';

/** The config lacks what is needed to derive a document. */
export class NothingToDerive extends Error {}

export interface DerivedDocument {
  readonly document: Mapping;
  /** What the changes do not tell. The document says most of it too, in place. */
  readonly notes: readonly string[];
  /** What `verify` finds when it holds the document against the newest. */
  readonly findings: readonly Finding[];
}

/** The OpenAPI document of a version, from the newest one's and the changes. */
export async function deriveDocument(
  snapshot: Snapshot,
  name: string,
  progress: Progress = () => {},
): Promise<DerivedDocument> {
  const { versions, api } = snapshot;
  if (!versions || !api) {
    throw new NothingToDerive(
      'openapi needs the OpenAPI document of the newest version. Name it under versions.supported, like { version: 2.0.0, openapi: openapi.yaml }.',
    );
  }
  const { catalogue } = versions;
  const version = catalogue.find(name);
  if (!version) {
    const labels = catalogue.all.map(({ label }) => label).join(', ');
    throw new NothingToDerive(`${JSON.stringify(name)} is not a supported version. Name one of: ${labels}.`);
  }
  const { document: newest, paths } = api;
  const bundled = withoutSlips(bundle(newest.source));
  const originals = new Originals(newest.file, bundled);
  const translator = new ConfigTranslator(snapshot, paths, version, []);

  const attempt = async (strict: ReadonlySet<string>): Promise<DerivedDocument> => {
    const derivation = new Derivation({
      snapshot,
      versions,
      api,
      version,
      translator,
      bundled,
      originals,
      strict,
    });
    const document = await derivation.run(progress);
    const contract = {
      version: version.label,
      document: documentOf(newest.file, document),
      newestVersion: catalogue.newest.label,
      newest,
      translator,
      flagged: [],
      accept: version.config.accept ?? [],
      notes: [],
    };
    const { findings } = await verifyContract(contract, progress);
    return {
      document,
      notes: derivation.notes,
      findings: findings.filter(({ kind }) => kind !== 'unused-accept'),
    };
  };
  // Requests are written as plainly as will do. Only where that allows too much do they get cases and patterns.
  const plain = await attempt(new Set());
  const loose = brokenRequests(plain);
  if (loose.length === 0) return plain;
  const strict = await attempt(new Set(loose));
  const mended = new Set(loose.filter((each) => count(brokenRequests(strict), each) < count(loose, each)));
  if (mended.size === 0) return plain;
  return mended.size === new Set(loose).size ? strict : attempt(mended);
}

/** The endpoint of each error in a request. */
function brokenRequests({ findings }: DerivedDocument): string[] {
  return findings
    .filter(({ direction, severity }) => direction === 'request' && severity === 'error')
    .map(({ method, path }) => `${method} ${path}`);
}

function count(all: readonly string[], sought: string): number {
  return all.filter((each) => each === sought).length;
}
