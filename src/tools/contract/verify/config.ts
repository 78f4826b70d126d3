import type { Snapshot } from '../../../core/decision/snapshot.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import { loadDocument } from '../../../core/openapi/load.js';
import type { Version } from '../../../core/versions/version.js';
import type { Finding, Verdict } from './finding.js';
import { ConfigTranslator } from './translator.js';
import { type Progress, verifyContract } from './verify.js';

/** Every combination of this many flags is verified. */
const MAX_FLAGS = 6;

/** The config lacks what `verify` needs. */
export class NothingToVerify extends Error {}

/** Verifies each old version against the newest, through the config's changes. */
export async function verifyConfig(snapshot: Snapshot, progress: Progress = () => {}): Promise<Verdict[]> {
  const { config, files, versions, api } = snapshot;
  const newest = versions?.catalogue.newest;
  const older = versions?.catalogue.all.slice(0, -1) ?? [];
  if (!newest || !api || !older.some((version) => version.config.openapi)) {
    throw new NothingToVerify(
      'verify needs the OpenAPI documents of the newest version and of an older one. Name them under versions.supported, like { version: 2.0.0, openapi: v2.yaml }.',
    );
  }
  const read = (version: Version): Promise<OpenApiDocument> =>
    loadDocument(files, version.config.openapi as string, (file) => progress(`reading ${file}`));
  const { document: newestDocument, paths } = api;
  const flags = [...new Set(config.changes.flatMap(({ flag }) => flag ?? []))];
  const notes = paths.unseenBase ? [`The config's paths were taken to start below ${paths.unseenBase}.`] : [];

  const verdicts: Verdict[] = [];
  for (const version of older) {
    const translator = (flagsOn: readonly string[]): ConfigTranslator =>
      new ConfigTranslator(snapshot, paths, version, flagsOn);
    if (version.config.openapi === undefined) {
      verdicts.push(undocumented(version, newest));
      continue;
    }
    const contract = {
      version: version.label,
      document: await read(version),
      newestVersion: newest.label,
      newest: newestDocument,
      translator: translator([]),
      flagged: combinations(flags).map((flagsOn) => ({ flagsOn, translator: translator(flagsOn) })),
      accept: version.config.accept ?? [],
      notes:
        flags.length > MAX_FLAGS
          ? [...notes, 'Flags were tried one at a time, and not in combination.']
          : notes,
    };
    verdicts.push(await verifyContract(contract, progress));
  }
  return verdicts;
}

/** The sets of flags that can be on for a caller, the smallest first. */
function combinations(flags: readonly string[]): string[][] {
  if (flags.length > MAX_FLAGS) return flags.map((flag) => [flag]);
  const sets: string[][] = [[]];
  for (const flag of flags) sets.push(...sets.map((set) => [...set, flag]));
  return sets.slice(1).sort((a, b) => a.length - b.length);
}

function undocumented({ label }: Version, newest: Version): Verdict {
  const finding: Finding = {
    severity: 'warning',
    kind: 'undecided',
    version: label,
    message: `nothing can be proved, as version ${label} has no OpenAPI document.`,
    fix: 'Name its document under versions.supported, with openapi: FILE.',
  };
  const endpoints = { error: 0, warning: 0, accepted: 0, proved: 0 };
  return { version: label, newest: newest.label, findings: [finding], accepted: [], endpoints, notes: [] };
}
