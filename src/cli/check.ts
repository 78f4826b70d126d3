import { ConfigError, type ConfigProblem, formatProblem } from '../config/config-error.js';
import { loadSnapshot, type Snapshot } from '../core/decision/snapshot.js';
import { reviewChanges } from '../core/shape/review/review.js';
import { type CommonOptions, configPath, EXIT_FAILED } from './command.js';
import { print, printError, printJson } from './output.js';

export async function run(options: CommonOptions & { strict?: boolean }): Promise<void> {
  const file = configPath(options);
  const { snapshot, warnings, silenced } = await loadSnapshot(file, 'app', { review: reviewChanges });
  const serveProblems = await problemsForServe(file);
  const counts = countsOf(snapshot);
  const ok = !(options.strict && warnings.length > 0);
  if (!ok) process.exitCode = EXIT_FAILED;
  if (options.json) {
    printJson({ ok, file, problems: warnings, silenced, counts, serveProblems });
    return;
  }
  printError(warnings.flatMap((warning) => formatProblem(warning).split('\n')));
  printError(silencingHint(warnings));
  const parts = Object.entries({ ...counts, warnings: warnings.length, 'silenced warnings': silenced.length })
    .filter(([, count]) => count > 0)
    .map(([plural, count]) => `${count} ${count === 1 ? plural.slice(0, -1) : plural}`);
  print([
    `${file} ${ok ? 'is valid' : 'fails --strict'}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`,
    ...serveProblems.flatMap(({ path, message, fix }) => [
      `note: this works in an app, but "serve" would refuse it: ${path}: ${message}`,
      `  fix: ${fix}`,
    ]),
  ]);
}

function silencingHint(warnings: readonly ConfigProblem[]): string[] {
  const first = warnings.find(({ code }) => code !== 'unused-silence');
  if (!first) return [];
  const entry = `{ warning: ${first.code}, at: ${JSON.stringify(first.path)}, reason: … }`;
  return [`note: if you mean what a warning says, list it under "silence", like ${entry}`];
}

async function problemsForServe(file: string): Promise<readonly ConfigProblem[]> {
  try {
    await loadSnapshot(file, 'proxy');
    return [];
  } catch (error) {
    if (error instanceof ConfigError) return error.problems;
    throw error;
  }
}

function countsOf({ config }: Snapshot): Record<string, number> {
  return {
    upstreams: Object.keys(config.upstreams).length,
    routes: config.routes.length,
    versions: config.versions?.supported.length ?? 0,
    flags: Object.keys(config.flags).length,
    changes: config.changes.length,
    examples: config.changes.flatMap(({ examples = [] }) => examples).length,
  };
}
