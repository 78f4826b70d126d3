import { relative, sep } from 'node:path';
import type { KeyFinder } from './key-finder.js';
import { textOf } from './source-text.js';
import { filesIn, isInside } from './source-tree.js';

export interface Reference {
  /** Relative to the working directory if it is below that, and otherwise absolute. */
  readonly file: string;
  readonly line: number;
}

export interface SearchResult {
  /** By flag. A line that names a flag twice is one reference. */
  readonly references: ReadonlyMap<string, Reference[]>;
  /** How many text files were searched. */
  readonly files: number;
  readonly unreadable: readonly { file: string; cause: string }[];
}

export interface SearchOptions {
  /** Files and folders to leave out, as real paths. */
  readonly excluded: ReadonlySet<string>;
  onProgress(stage: string, done?: number, total?: number): void;
}

/** Searches the files at or below the real paths `roots`. Each is read once, even if roots overlap. */
export function search(
  roots: readonly string[],
  finder: KeyFinder,
  { excluded, onProgress }: SearchOptions,
): SearchResult {
  const unreadable: { file: string; cause: string }[] = [];
  const onUnreadable = (path: string, error: unknown): void => {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    unreadable.push({ file: shownPath(path), cause: code });
  };

  onProgress('listing files');
  const paths = new Set(roots.flatMap((root) => [...filesIn(root, { excluded, onUnreadable })]));
  const references = new Map<string, Reference[]>();
  let done = 0;
  let files = 0;
  for (const path of paths) {
    onProgress('searching files', ++done, paths.size);
    try {
      if (searchFile(path, finder, references)) files++;
    } catch (error) {
      onUnreadable(path, error);
    }
  }
  return { references, files, unreadable };
}

/** Adds a file's references. Returns false for a binary file. */
function searchFile(path: string, finder: KeyFinder, references: Map<string, Reference[]>): boolean {
  const lines = new LineCounter();
  let file: string | undefined;
  let isText = false;
  for (const text of textOf(path)) {
    isText = true;
    lines.continueWith(text);
    for (const { key, offset } of finder.find(text)) {
      file ??= shownPath(path);
      const line = lines.lineAt(offset);
      const found = references.get(key) ?? [];
      const last = found.at(-1);
      if (last?.file !== file || last.line !== line) found.push({ file, line });
      references.set(key, found);
    }
  }
  return isText;
}

const LF = 0x0a;
const CR = 0x0d;

/** Counts lines only as far as it is asked, since most files name no flag. */
class LineCounter {
  #text = '';
  #offset = 0;
  #line = 1;

  continueWith(text: string): void {
    this.lineAt(this.#text.length);
    this.#text = text;
    this.#offset = 0;
  }

  /** `offset` must not be less than in the call before. */
  lineAt(offset: number): number {
    const text = this.#text;
    for (let index = this.#offset; index < offset; index++) {
      const code = text.charCodeAt(index);
      if (code === LF || (code === CR && text.charCodeAt(index + 1) !== LF)) this.#line++;
    }
    this.#offset = offset;
    return this.#line;
  }
}

function shownPath(path: string): string {
  const here = process.cwd();
  return (isInside(here, path) ? relative(here, path) : path).replaceAll(sep, '/');
}
