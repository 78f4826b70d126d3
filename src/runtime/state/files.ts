import { type FileHandle, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Rules and usage name a team's customers. */
export const PRIVATE = 0o600;

/** For `catch`: a file that is not there gives undefined. */
export function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

export async function withFile<T>(
  path: string,
  flags: string | number,
  use: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags, PRIVATE);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** write-file-atomic would do, but it installs signal handlers, and those are the app's. */
export async function replaceFile(path: string, text: string): Promise<void> {
  await withFile(`${path}.tmp`, 'w', async (file) => {
    await file.writeFile(text);
    await file.sync();
  });
  await moveDurably(`${path}.tmp`, path);
}

export async function moveDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  // The move has happened, and some systems cannot sync a directory.
  await withFile(dirname(to), 'r', (directory) => directory.sync()).catch(() => {});
}
