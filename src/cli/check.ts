import { ConfigError, type ConfigProblem, formatProblem } from '../config/config-error.js';
import { loadSnapshot, type Snapshot } from '../core/decision/snapshot.js';
import { reviewChanges } from '../core/shape/review/review.js';
import { type CommonOptions, configPath } from './command.js';
import { print, printError, printJson } from './output.js';

export async function run(options: CommonOptions): Promise<void> {
  const file = configPath(options);
  const { snapshot, warnings } = await loadSnapshot(file, 'app', { review: reviewChanges });
  const serveProblems = await problemsForServe(file);
  const counts = countsOf(snapshot);
  if (options.json) {
    printJson({ ok: true, file, problems: warnings, counts, serveProblems });
    return;
  }
  printError(warnings.flatMap((warning) => formatProblem(warning).split('\n')));
  const parts = Object.entries({ ...counts, warnings: warnings.length })
    .filter(([, count]) => count > 0)
    .map(([plural, count]) => `${count} ${count === 1 ? plural.slice(0, -1) : plural}`);
  print([
    `${file} is valid${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`,
    ...serveProblems.flatMap(({ path, message, fix }) => [
      `note: this works in an app, but "serve" would refuse it: ${path}: ${message}`,
      `  fix: ${fix}`,
    ]),
  ]);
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
