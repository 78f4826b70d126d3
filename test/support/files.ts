import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** The absolute path of a file in the repository. */
export function projectPath(path) {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** A folder with these files, removed when the test ends. */
export function folder(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'versiongate-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

/** The path of a config file with this text, beside `others`. */
export function configFile(text, others = {}) {
  return join(folder({ 'versiongate.yaml': text, ...others }), 'versiongate.yaml');
}
