import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { IGNORE_FILES, IgnoreRules } from './ignore-rules.js';

/** These hold history, dependencies or a gateway's state, and never a team's own code. */
const SKIPPED_NAMES = new Set(['.git', '.hg', '.svn', 'node_modules', '.versiongate']);

export interface WalkOptions {
  /** Files and folders to leave out, as real paths. */
  readonly excluded: ReadonlySet<string>;
  onUnreadable(path: string, error: unknown): void;
}

/** The files at or below the real path `root` that are not ignored, in order of name. Links are left out. */
export function* filesIn(root: string, options: WalkOptions): Generator<string> {
  if (options.excluded.has(root)) return;
  try {
    if (statSync(root).isFile()) yield root;
    else yield* walk(root, rulesAbove(root), options);
  } catch (error) {
    options.onUnreadable(root, error);
  }
}

function rulesAbove(root: string): IgnoreRules {
  return foldersAbove(root).reduce((rules, folder) => {
    const exists = (name: string): boolean =>
      statSync(join(folder, name), { throwIfNoEntry: false })?.isFile() === true;
    return rules.enter(folder, IGNORE_FILES.filter(exists));
  }, new IgnoreRules());
}

function* walk(folder: string, outerRules: IgnoreRules, options: WalkOptions): Generator<string> {
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const ignoreFiles = IGNORE_FILES.filter((name) =>
      entries.some((each) => each.name === name && each.isFile()),
    );
    const rules = outerRules.enter(folder, ignoreFiles);
    for (const entry of entries) {
      const path = join(folder, entry.name);
      if (SKIPPED_NAMES.has(entry.name) || options.excluded.has(path)) continue;
      if (rules.ignores(path, entry.isDirectory())) continue;
      if (entry.isDirectory()) yield* walk(path, rules, options);
      else if (entry.isFile()) yield path;
    }
  } catch (error) {
    options.onUnreadable(folder, error);
  }
}

/**
 * The folders whose ignore files reach down to `root`, outermost first. They start at the top of its git
 * repository or, without one, at the working directory.
 */
function foldersAbove(root: string): string[] {
  const folders = [root];
  for (let folder = root; dirname(folder) !== folder; folder = dirname(folder)) folders.push(dirname(folder));
  const repository = folders.findIndex((folder) => existsSync(join(folder, '.git')));
  const top = repository >= 0 ? repository : folders.indexOf(process.cwd());
  return folders.slice(1, top + 1).reverse();
}

export function isInside(folder: string, path: string): boolean {
  return path.startsWith(join(folder, sep));
}
