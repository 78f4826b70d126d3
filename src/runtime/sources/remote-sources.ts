import { isDeepStrictEqual } from 'node:util';
import { sourceNames } from '../../config/schema/sources.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { RuleLayer } from '../../core/rules/layers.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { RemoteSource } from './remote-source.js';
import type { SourceStatus } from './status.js';
import { createClient } from './table.js';

/** All remote rule sources of a config. A source keeps running through a reload that does not change it. */
export class RemoteSources {
  #sources: readonly RemoteSource[] = [];

  /** Without `onChange`, the sources only load their saved rules: they make no request and write nothing. */
  constructor(
    private readonly store: Store | undefined,
    private readonly logger: Logger,
    private readonly onChange?: () => void,
  ) {}

  /** Whether every source has rules, fetched or saved. */
  get isReady(): boolean {
    return this.#sources.every(({ data }) => data);
  }

  status(): SourceStatus[] {
    return this.#sources.map((source) => source.status());
  }

  /**
   * Loads the saved rules for a new config's sources. Returns a function that switches over to those sources.
   */
  async prepare({ config: { sources: configs } }: Snapshot): Promise<() => void> {
    const names = sourceNames(configs);
    const sources: RemoteSource[] = [];
    for (const [index, config] of configs.entries()) {
      const name = names[index] as string;
      const source =
        this.#sources.find((each) => each.name === name && isDeepStrictEqual(each.config, config)) ??
        (await this.#open(name, config));
      if (source) sources.push(source);
    }
    return () => {
      const { onChange } = this;
      for (const source of this.#sources) if (!sources.includes(source)) void source.close();
      for (const source of sources)
        if (onChange && !this.#sources.includes(source)) void source.run(onChange);
      this.#sources = sources;
    };
  }

  /** The layer with its source's current rules. A local layer is returned as it is. */
  withRules(layer: RuleLayer): RuleLayer {
    return layer.isRemote
      ? { ...layer, data: this.#sources.find(({ name }) => name === layer.name)?.data }
      : layer;
  }

  async close(): Promise<void> {
    await Promise.all(this.#sources.map((source) => source.close()));
  }

  /** Undefined for a source that is not remote. */
  async #open(name: string, config: RemoteSource['config']): Promise<RemoteSource | undefined> {
    const client = createClient(config);
    if (!client) return undefined;
    const source = new RemoteSource(name, config, client, this.store, this.logger);
    await source.restore(this.onChange !== undefined);
    // Keep the rules of a source whose name or timings changed, even if there is no store to load them from.
    source.data = this.#sources.find(({ id }) => id === source.id)?.data ?? source.data;
    return source;
  }
}
