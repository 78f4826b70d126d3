import { loadSnapshot } from '../core/decision/snapshot.js';
import { type DerivedDocument, deriveDocument, NothingToDerive } from '../tools/contract/derive/derive.js';
import { toJson, toYaml } from '../tools/contract/derive/exact.js';
import { andMore } from '../tools/contract/derive/unknowns.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED, UsageError } from './command.js';
import { print, printError } from './output.js';
import { ProgressLine } from './progress.js';

interface Options extends CommonOptions {
  strict?: boolean;
  yaml?: boolean;
}

export async function run(options: Options, version: string): Promise<void> {
  if (options.json && options.yaml) throw new UsageError('Give --json or --yaml, not both.');
  const progress = new ProgressLine();
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const derived = await deriveDocument(snapshot, version, progress.show)
    .catch((error) => {
      throw error instanceof NothingToDerive ? new CommandError(error.message) : error;
    })
    .finally(() => progress.clear());
  const { document } = derived;
  const isJson = options.json ?? (!options.yaml && /\.json$/i.test(snapshot.api?.document.file ?? ''));
  // An escape is valid in a JSON string, but would alter a YAML block. The YAML writer quotes what needs it.
  if (isJson) print(toJson(document, 2).split('\n'));
  else process.stdout.write(toYaml(document));
  const warnings = warningsOf(derived);
  printError(warnings.map((line) => `warning: ${line}`));
  if (options.strict && warnings.length > 0) process.exitCode = EXIT_FAILED;
}

function warningsOf({ notes, findings }: DerivedDocument): string[] {
  const endpoints = new Map<string, Set<string>>();
  for (const { message, method, path } of findings.filter(({ severity }) => severity === 'error'))
    endpoints.set(message, (endpoints.get(message) ?? new Set<string>()).add(`${method} ${path}`));
  const errors = [...endpoints].map(
    ([message, [first, ...others]]) =>
      `verify finds an error on ${andMore(`${first}`, others.length)}: ${message}`,
  );
  return [...notes, ...errors];
}
