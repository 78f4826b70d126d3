import { readDocument } from '../../core/openapi/document.js';
import { verifyDocuments } from '../../tools/contract/verify/documents.js';
import type { Verdict } from '../../tools/contract/verify/finding.js';
import { type CommonOptions, EXIT_FAILED, UsageError } from '../command.js';
import { print, printJson } from '../output.js';
import { ProgressLine } from '../progress.js';
import { renderReport } from './report.js';

interface Options extends CommonOptions {
  strict?: boolean;
}

export async function run(options: Options, ...files: string[]): Promise<void> {
  const progress = new ProgressLine();
  const verdicts = await verify(files, progress).finally(() => progress.clear());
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

async function verify([older, newer]: string[], { show }: ProgressLine): Promise<Verdict[]> {
  if (older === undefined || newer === undefined)
    throw new UsageError('Name two documents, the older first.');
  const onFile = (file: string): void => show(`reading ${file}`);
  return [await verifyDocuments(await readDocument(older, onFile), await readDocument(newer, onFile), show)];
}
