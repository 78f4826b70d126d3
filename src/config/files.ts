import { type BigIntStats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

interface Derived {
  readonly state: string;
  readonly value: unknown;
}

/** The files that one load of a config has read, each with its `stat` from just before, to detect changes. */
export class ConfigFiles {
  /** The directory that the config's paths are relative to. */
  readonly directory: string;
  readonly #states = new Map<string, string>();
  readonly #derived = new Map<string, Derived>();
  readonly #inherited: ReadonlyMap<string, Derived>;

  constructor(source: string | object, previous?: ConfigFiles) {
    this.directory =
      previous?.directory ?? (typeof source === 'string' ? dirname(resolve(source)) : process.cwd());
    this.#inherited = previous ? previous.#derived : new Map();
    if (typeof source === 'string') this.use(resolve(source));
  }

  /** The absolute path of a file that is about to be read. A change to it will reload the config. */
  use(path: string): string {
    const absolute = resolve(this.directory, path);
    if (!this.#states.has(absolute)) this.#states.set(absolute, stateNow(absolute));
    return absolute;
  }

  /**
   * Builds a value from a file. A reload reuses the value if the file and `recipe` (the options) are
   * unchanged.
   */
  async derive<T>(path: string, recipe: string, build: (absolute: string) => Promise<T>): Promise<T> {
    const absolute = this.use(path);
    const state = this.#states.get(absolute) as string;
    const key = `${absolute}\n${recipe}`;
    const known = this.#derived.get(key) ?? this.#inherited.get(key);
    const derived = known?.state === state ? known : { state, value: await build(absolute) };
    this.#derived.set(key, derived);
    return derived.value as T;
  }

  /** The state of every file when it was read, as one string to compare with `currentState`. */
  get stateWhenRead(): string {
    return [...this.#states.values()].join('\n');
  }

  async currentState(): Promise<string> {
    const states = [...this.#states.keys()].map((path) =>
      stat(path, { bigint: true }).then(describe, () => MISSING),
    );
    return (await Promise.all(states)).join('\n');
  }
}

const MISSING = 'missing';

function stateNow(path: string): string {
  try {
    return describe(statSync(path, { bigint: true }));
  } catch {
    return MISSING;
  }
}

/**
 * A file's state as text. `stat` follows links, so the inode changes both when an editor saves by renaming
 * and when Kubernetes swaps a volume.
 */
function describe({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}
