import { loadSnapshot } from '../core/decision/snapshot.js';
import { type DerivedDocument, deriveDocument, NothingToDerive } from '../tools/contract/derive/derive.js';
import { toJson, toYaml } from '../tools/contract/derive/exact.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED } from './command.js';
import { print, printError } from './output.js';
import { ProgressLine } from './progress.js';

interface Options extends CommonOptions {
  strict?: boolean;
}

export async function run(options: Options, version: string): Promise<void> {
  const progress = new ProgressLine();
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const derived = await deriveDocument(snapshot, version, progress.show)
    .catch((error) => {
      throw error instanceof NothingToDerive ? new CommandError(error.message) : error;
    })
    .finally(() => progress.clear());
  const { document } = derived;
  // An escape is valid in a JSON string, but would alter a YAML block. The YAML writer quotes what needs it.
  if (options.json) print(toJson(document, 2).split('\n'));
  else process.stdout.write(toYaml(document));
  const warnings = warningsOf(derived);
  printError(warnings.map((line) => `warning: ${line}`));
  if (options.strict && warnings.length > 0) process.exitCode = EXIT_FAILED;
}

function warningsOf({ notes, findings }: DerivedDocument): string[] {
  const endpoints = new Map<string, Set<string>>();
  for (const { message, method, path } of findings.filter(({ severity }) => severity === 'error'))
    endpoints.set(message, (endpoints.get(message) ?? new Set<string>()).add(`${method} ${path}`));
  const errors = [...endpoints].map(([message, [first, ...others]]) => {
    const more = others.length > 0 ? ` and ${others.length} more` : '';
    return `verify finds an error on ${first}${more}: ${message}`;
  });
  return [...notes, ...errors];
}
