import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { Series } from './series.js';

/** prom-client takes a few milliseconds to write this many lines. */
const SAMPLES_PER_TURN = 1000;

/** The two comment lines that start a metric's text. */
const HELP_AND_TYPE = /^.*\n.*/;

/**
 * Answers a Prometheus scrape with the text of `registry.metrics()`. That call would block the process while it writes
 * the lines of every route and version, and hold all of them at once, so these are sent in slices.
 */
export async function answerScrape(registry: Registry, response: ServerResponse): Promise<void> {
  const texts = canSlice(registry) ? textOf(registry, await partsOf(registry)) : [await registry.metrics()];
  response.setHeader('Content-Type', registry.contentType);
  // A scraper that gives up is no error of the gateway's.
  await pipeline(texts, response).catch(() => {});
}

/** An app's registry may write OpenMetrics, or be of another version of prom-client. */
function canSlice(registry: Registry): boolean {
  return registry instanceof Registry && registry.contentType === Registry.PROMETHEUS_CONTENT_TYPE;
}

/** Other metrics are written first, so that a collector which fails gives an error status and not half a page. */
function partsOf(registry: Registry): Promise<(Series<object> | string)[]> {
  return Promise.all(
    registry
      .getMetricsAsArray()
      .map((metric) => (metric instanceof Series ? metric : write(registry, metric))),
  );
}

async function* textOf(
  registry: Registry,
  parts: readonly (Series<object> | string)[],
): AsyncGenerator<string> {
  let text = '';
  for (const [index, part] of parts.entries()) {
    if (index > 0) text += '\n\n';
    if (typeof part === 'string') {
      text += part;
      continue;
    }
    let isFirst = true;
    for (const slice of part.slices(SAMPLES_PER_TURN)) {
      const lines = await write(registry, { get: () => slice });
      text += isFirst ? lines : lines.replace(HELP_AND_TYPE, '');
      isFirst = false;
      if (slice.values.length < SAMPLES_PER_TURN) continue;
      yield text;
      text = '';
      await nextTurn();
    }
  }
  yield `${text}\n`;
}

/** One metric's text, with the registry's default labels. prom-client's types leave this method out. */
function write(registry: Registry, metric: object): Promise<string> {
  return Reflect.get(registry, 'getMetricsAsString').call(registry, metric);
}
