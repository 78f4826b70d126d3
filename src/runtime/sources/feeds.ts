import { isDeepStrictEqual } from 'node:util';
import { sourceNames } from '../../config/schema/sources.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { RuleLayer } from '../../core/rules/layers.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { Feed } from './feed.js';
import type { SourceStatus } from './status.js';

/** The feeds of a config's remote sources. They outlive reloads that leave them as they are. */
export class Feeds {
  #feeds: readonly Feed[] = [];

  /** Without `onChange`, the feeds only read what is saved, and touch neither the network nor the store. */
  constructor(
    private readonly store: Store | undefined,
    private readonly logger: Logger,
    private readonly onChange?: () => void,
  ) {}

  /** Every source has rules, from the network or from the store. */
  get isReady(): boolean {
    return this.#feeds.every(({ data }) => data);
  }

  status(): SourceStatus[] {
    return this.#feeds.map((feed) => feed.status());
  }

  /** Makes ready the feeds of a new config. The function that it gives switches over to them. */
  async prepare({ config: { sources } }: Snapshot): Promise<() => void> {
    const names = sourceNames(sources);
    const feeds: Feed[] = [];
    for (const [index, config] of sources.entries()) {
      if (config.file !== undefined) continue;
      const name = names[index] as string;
      feeds.push(
        this.#feeds.find((feed) => feed.name === name && isDeepStrictEqual(feed.config, config)) ??
          (await this.#open(name, config)),
      );
    }
    return () => {
      const { onChange } = this;
      for (const feed of this.#feeds) if (!feeds.includes(feed)) void feed.close();
      for (const feed of feeds) if (onChange && !this.#feeds.includes(feed)) void feed.follow(onChange);
      this.#feeds = feeds;
    };
  }

  /** A layer with its feed's present rules in it. */
  fill(layer: RuleLayer): RuleLayer {
    return layer.isRemote
      ? { ...layer, data: this.#feeds.find(({ name }) => name === layer.name)?.data }
      : layer;
  }

  async close(): Promise<void> {
    await Promise.all(this.#feeds.map((feed) => feed.close()));
  }

  async #open(name: string, config: Feed['config']): Promise<Feed> {
    const feed = new Feed(name, config, this.store, this.logger);
    await feed.restore(this.onChange !== undefined);
    // A source that was only renamed or retimed keeps its rules, also where nothing is saved.
    feed.data = this.#feeds.find(({ id }) => id === feed.id)?.data ?? feed.data;
    return feed;
  }
}
