import { createHash } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import type { ConfigFiles } from '../../../config/files.js';
import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import { FileError, readTextFile } from '../../../config/text-file.js';
import type { Hook } from './hook.js';

export interface HookFile {
  readonly request: Hook<unknown> | undefined;
  readonly response: Hook<unknown> | undefined;
  /** A hash of the file's content. */
  readonly digest: string;
}

/** Hook files by the name that the config gives them. */
export type HookFiles = ReadonlyMap<string, HookFile>;

const EXPORTS_FIX = 'Write export function request(value, call) { … }, or response, or both.';

/** Imports the file of every `code` operation, and reports those that cannot be used. */
export async function loadHooks(
  changes: readonly ChangeConfig[],
  root: Place,
  configFiles: ConfigFiles,
): Promise<HookFiles> {
  const files = new Map<string, HookFile>();
  for (const [index, { ops }] of changes.entries()) {
    for (const [position, { code }] of ops.entries()) {
      if (!code || files.has(code.file)) continue;
      try {
        files.set(code.file, await loadFile(configFiles.use(code.file)));
      } catch (error) {
        if (!(error instanceof FileError)) throw error;
        root.at('changes', index, 'ops', position, 'code').error(error.message, error.fix);
      }
    }
  }
  return files;
}

async function loadFile(path: string): Promise<HookFile> {
  const digest = createHash('sha256')
    .update(await readTextFile(path))
    .digest('hex')
    .slice(0, 16);
  // Node never unloads a module, so the URL changes only when the content does.
  const { request, response } = await import(`${pathToFileURL(path)}?content=${digest}`).catch(
    (error: unknown) => {
      throw new FileError(`${path} cannot be imported: ${String(error)}`, `Run "node ${path}" to see where.`);
    },
  );
  if (request === undefined && response === undefined) {
    throw new FileError(`${path} exports neither request nor response`, EXPORTS_FIX);
  }
  for (const [name, hook] of Object.entries({ request, response })) {
    if (hook === undefined || typeof hook === 'function') continue;
    throw new FileError(`the export ${name} of ${path} is not a function`, EXPORTS_FIX);
  }
  return { request, response, digest };
}
