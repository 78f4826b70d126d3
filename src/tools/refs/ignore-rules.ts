import { join, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { textOf } from './source-text.js';

/** In one folder, a later file overrules an earlier one. */
export const IGNORE_FILES = ['.gitignore', '.ignore', '.ldignore'];

interface IgnoreFile {
  /** The folder that its patterns are relative to, ending in a separator. */
  readonly base: string;
  readonly patterns: Ignore;
}

const createPatterns = (): Ignore => ignore({ ignoreCase: false, allowRelativePaths: true });

/** The ignore files that apply in one folder: its own, and those of the folders above it. */
export class IgnoreRules {
  /** `files` has the nearest first. */
  constructor(private readonly files: readonly IgnoreFile[] = []) {}

  ignores(path: string, isFolder: boolean): boolean {
    for (const { base, patterns } of this.files) {
      const { ignored, unignored } = patterns.test(below(base, path, isFolder));
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  /** The rules inside `folder`, whose own ignore files are `names`. */
  enter(folder: string, names: readonly string[]): IgnoreRules {
    const base = join(folder, sep);
    const own = names.map((name) => ({
      base,
      patterns: createPatterns().add([...textOf(base + name)].join('').split(/\r\n?|\n/)),
    }));
    return new IgnoreRules([...own.reverse(), ...this.files.map((file) => admitting(folder, file))]);
  }
}

/**
 * An ignored folder is entered if the user named it, or a nearer file took it back. The patterns that ignore it
 * would ignore all that it holds too, so they get an exception for the folder.
 */
function admitting(folder: string, file: IgnoreFile): IgnoreFile {
  const path = below(file.base, folder, true);
  if (!file.patterns.ignores(path)) return file;
  const exception = `!/${path.replace(/[\\*?[]/g, '\\$&')}`;
  return { base: file.base, patterns: createPatterns().add(file.patterns).add(exception) };
}

function below(base: string, path: string, isFolder: boolean): string {
  return path.slice(base.length).replaceAll(sep, '/') + (isFolder ? '/' : '');
}
