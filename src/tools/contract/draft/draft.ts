import { parse } from 'yaml';
import { ConfigError } from '../../../config/config-error.js';
import { ConfigFiles } from '../../../config/files.js';
import { loadSnapshot, type Snapshot } from '../../../core/decision/snapshot.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import { loadDocument } from '../../../core/openapi/load.js';
import { verifyConfig } from '../verify/config.js';
import type { Finding } from '../verify/finding.js';
import type { Progress } from '../verify/verify.js';
import { type DraftedChange, draftChanges } from './changes.js';
import { pairEndpoints } from './endpoints.js';
import { doubted, type ReportedGuess } from './guess.js';
import type { Operation } from './operations.js';
import { type Drafted, renderConfig, renderRemainder } from './render.js';
import { Slots } from './slots.js';
import { guessVersioning, type VersionNames } from './versions.js';

export interface Draft {
  /** The config, as YAML. */
  readonly config: string;
  readonly guesses: readonly ReportedGuess[];
  /** What `verify` finds in it. */
  readonly findings: readonly Finding[];
}

/** Writes the config for two documents. Their paths go into it as they are given. */
export async function draftConfig(
  oldFile: string,
  newFile: string,
  names: VersionNames = {},
  progress: Progress = () => {},
): Promise<Draft> {
  const files = new ConfigFiles({});
  const read = (file: string): Promise<OpenApiDocument> =>
    loadDocument(files, file, (name) => progress(`reading ${name}`));
  const [older, newer] = [await read(oldFile), await read(newFile)];
  const versioning = guessVersioning(older, newer, names);
  const { pairs, moves } = pairEndpoints(older, newer, versioning);
  const slots = new Slots([older, newer]);
  const guessed = draftChanges(pairs, moves, { older, newer, versioning, slots }, (done) =>
    progress('pairing fields', done, pairs.length),
  );

  progress('loading the draft');
  const { snapshot, lines, changes } = await loadable(
    { files: [oldFile, newFile], versioning, changes: guessed },
    files,
  );
  const findings = (await verifyConfig(snapshot, progress)).flatMap((verdict) => verdict.findings);
  const guesses = changes.flatMap(({ operations }) =>
    operations.flatMap(({ reports, evidence, isSure }) =>
      reports.map((report) => ({ ...report, evidence, applied: isSure })),
    ),
  );
  return {
    config: `${[...lines, ...renderRemainder(findings)].join('\n')}\n`,
    guesses: [...new Map(guesses.map((guess) => [JSON.stringify(guess), guess])).values()],
    findings,
  };
}

/** Loads the draft. A guess that no config may hold, like a rename of the Host header, is commented out. */
async function loadable(
  drafted: Drafted,
  files: ConfigFiles,
): Promise<{ snapshot: Snapshot; lines: readonly string[]; changes: readonly DraftedChange[] }> {
  const { lines, applied } = renderConfig(drafted);
  try {
    // The addresses are left out, so that the result does not depend on the environment.
    const { listen, admin, upstreams, ...config } = parse(lines.join('\n'));
    const { snapshot } = await loadSnapshot(config, 'app', { files });
    return { snapshot, lines, changes: drafted.changes };
  } catch (error) {
    const refused = new Map<Operation, string>();
    for (const { path, message } of error instanceof ConfigError ? error.problems : []) {
      const [, change, operation] = /^changes\[(\d+)\](?:\.ops\[(\d+)\])?/.exec(path) ?? [];
      for (const [at, each] of applied[Number(change)]?.entries() ?? [])
        if (operation === undefined || Number(operation) === at) refused.set(each, message);
    }
    if (refused.size === 0) throw error;
    const changes = drafted.changes.map((change) => ({
      ...change,
      operations: change.operations.map((each) => doubted(each, refused.get(each))),
    }));
    return loadable({ ...drafted, changes }, files);
  }
}
