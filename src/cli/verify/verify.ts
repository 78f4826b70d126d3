import { loadSnapshot } from '../../core/decision/snapshot.js';
import { readDocument } from '../../core/openapi/document.js';
import { NothingToVerify, verifyConfig } from '../../tools/contract/verify/config.js';
import { verifyDocuments } from '../../tools/contract/verify/documents.js';
import type { Verdict } from '../../tools/contract/verify/finding.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED, UsageError } from '../command.js';
import { print, printJson } from '../output.js';
import { ProgressLine } from '../progress.js';
import { renderReport } from './report.js';

interface Options extends CommonOptions {
  strict?: boolean;
}

export async function run(options: Options, ...files: string[]): Promise<void> {
  const progress = new ProgressLine();
  const verdicts = await verify(options, files, progress).finally(() => progress.clear());
  const findings = verdicts.flatMap((verdict) => verdict.findings);
  const ok = !findings.some(({ severity }) => severity === 'error' || options.strict);
  if (options.json) {
    const versions = verdicts.map(({ version, endpoints, notes }) => ({ version, endpoints, notes }));
    printJson({ ok, findings, accepted: verdicts.flatMap(({ accepted }) => accepted), versions });
  } else {
    print(renderReport(verdicts));
  }
  if (!ok) process.exitCode = EXIT_FAILED;
}

async function verify(
  options: Options,
  [older, newer]: string[],
  { show }: ProgressLine,
): Promise<Verdict[]> {
  if (older === undefined) {
    const { snapshot } = await loadSnapshot(configPath(options), 'app');
    return verifyConfig(snapshot, show).catch((error) => {
      throw error instanceof NothingToVerify ? new CommandError(error.message) : error;
    });
  }
  if (newer === undefined)
    throw new UsageError('Name two documents, the older first, or none to verify a config.');
  if (options.config !== undefined) throw new UsageError('Name either two documents or a config.');
  const onFile = (file: string): void => show(`reading ${file}`);
  return [await verifyDocuments(await readDocument(older, onFile), await readDocument(newer, onFile), show)];
}
