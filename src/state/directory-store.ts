import { mkdir, open, readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { Store } from './store.js';

/** A file per document. */
export class DirectoryStore implements Store {
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(private readonly directory: string) {}

  async read(name: string): Promise<string | undefined> {
    try {
      return await readFile(this.#pathOf(name), 'utf8');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  write(name: string, text: string): Promise<void> {
    const written = this.#lastWrite.then(() => this.#replace(this.#pathOf(name), text));
    this.#lastWrite = written.catch(() => {});
    return written;
  }

  async setAside(name: string): Promise<string> {
    const aside = `${this.#pathOf(name)}.corrupt-${Date.now()}`;
    await rename(this.#pathOf(name), aside);
    return aside;
  }

  async close(): Promise<void> {
    await this.#lastWrite;
  }

  #pathOf(name: string): string {
    return join(this.directory, `${name}.json`);
  }

  /** write-file-atomic would do, but it installs signal handlers, and those are the app's. */
  async #replace(path: string, text: string): Promise<void> {
    await mkdir(this.directory, { recursive: true });
    // Rules and usage name a team's customers.
    const file = await open(`${path}.tmp`, 'w', 0o600);
    try {
      await file.writeFile(text);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(`${path}.tmp`, path);
  }
}
