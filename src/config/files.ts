import { type BigIntStats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

interface Derived {
  readonly state: string;
  readonly value: unknown;
}

/** The files that one load of a config has read, and the state that each was in just before. */
export class ConfigFiles {
  /** What the config's paths are relative to. */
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

  /** What `build` makes of a file. A reload reuses it while the file, and `recipe`, are the same. */
  async derive<T>(path: string, recipe: string, build: (absolute: string) => Promise<T>): Promise<T> {
    const absolute = this.use(path);
    const state = this.#states.get(absolute) as string;
    const key = `${absolute}\n${recipe}`;
    const known = this.#derived.get(key) ?? this.#inherited.get(key);
    const derived = known?.state === state ? known : { state, value: await build(absolute) };
    this.#derived.set(key, derived);
    return derived.value as T;
  }

  /** All files as they were read, as one text to compare. */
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

/** `stat` follows links, so the inode shows a rename-on-save and a swapped Kubernetes volume alike. */
function describe({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}
