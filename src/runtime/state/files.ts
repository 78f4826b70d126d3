import { type FileHandle, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** The mode of state files. Only the owner may read them, because rules and usage name a team's customers. */
export const OWNER_ONLY = 0o600;

/** For `catch`: a file that is not there gives undefined. */
export function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

export async function withFile<T>(
  path: string,
  flags: string | number,
  use: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags, OWNER_ONLY);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/**
 * Replaces a file atomically. We avoid write-file-atomic because it installs signal handlers in the host app.
 */
export async function replaceFile(path: string, text: string): Promise<void> {
  await withFile(`${path}.tmp`, 'w', async (file) => {
    await file.writeFile(text);
    await file.sync();
  });
  await moveDurably(`${path}.tmp`, path);
}

export async function moveDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  // Ignore a failed sync: the rename has succeeded, and some systems cannot sync a directory.
  await withFile(dirname(to), 'r', (directory) => directory.sync()).catch(() => {});
}
