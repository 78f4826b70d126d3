import { hash } from 'node:crypto';
import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import type { MetricConfig } from '../../config/schema/metrics.js';
import { allowsMethod, matchesPath, parsePattern } from '../../http/pattern.js';
import type { Address } from '../shape/head/moves.js';
import { writtenServes, writtenSettings } from './lint/flag-settings.js';
import type { Route, Routes } from './routes.js';

/** What a metric's `route` is tested against. */
interface RoutedRequest {
  readonly route: Route | undefined;
  readonly newestAddress: Address;
}

/** Something that is measured for each consumer, and that a rollout's guard can compare between its sides. */
export interface CustomMetric extends Pick<MetricConfig, 'measure' | 'better' | 'unit'> {
  readonly name: string;
  /** Names its stored figures. It changes with what is counted, so that an edit never mixes two kinds of figure. */
  readonly key: string;
  /** Every occasion is reported, as 1 or 0, so that the average is a share. */
  readonly isRate: boolean;
  /** Whether it counts in this request. Absent if it counts anywhere, also outside a request. */
  readonly isOnRoute?: ((request: RoutedRequest) => boolean) | undefined;
}

export interface StatusMetric extends CustomMetric {
  /** Statuses like `404`, and classes like `4xx`. */
  readonly statuses: readonly string[];
}

const builtIn = (name: string, more?: Partial<CustomMetric>): CustomMetric => ({
  name,
  key: name,
  measure: 'average',
  better: 'lower',
  isRate: false,
  ...more,
});

/** The metrics that model routes and the AI SDK's tracker report. */
export const MODEL_METRICS = {
  'input-tokens': builtIn('input-tokens', { unit: 'tokens' }),
  'output-tokens': builtIn('output-tokens', { unit: 'tokens' }),
  'first-token': builtIn('first-token', { unit: 'ms' }),
  'model-errors': builtIn('model-errors', { isRate: true }),
  feedback: builtIn('feedback', { isRate: true, better: 'higher' }),
} as const;

/** A rollback's evidence names the guard's own checks like this. */
const GUARD_CHECKS = ['errorRate', 'maxErrorRate', 'latency'];

/** The config's `metrics`, and the built-in ones. */
export class CustomMetrics {
  readonly byName = new Map<string, CustomMetric>(Object.entries(MODEL_METRICS));
  readonly byEvent = new Map<string, CustomMetric[]>();
  readonly ofStatuses: StatusMetric[] = [];

  constructor(configs: Config['metrics'], routes: Routes, root: Place) {
    for (const [name, config] of Object.entries(configs)) {
      const place = root.at('metrics', name);
      if (this.byName.has(name) || GUARD_CHECKS.includes(name))
        place.error(`the metric ${name} is built in`, 'Choose another name.', { onKey: true });
      this.#add(name, config, routes, place);
    }
  }

  /** Whether the config defines any metric of its own. */
  get isConfigured(): boolean {
    return this.byEvent.size > 0 || this.ofStatuses.length > 0;
  }

  #add(name: string, config: MetricConfig, routes: Routes, place: Place): void {
    const { event, status, route, measure, better, unit } = config;
    if ((event === undefined) === (status === undefined)) {
      const problem =
        event === undefined ? 'the metric counts nothing' : 'the metric has both event and status';
      place.error(problem, 'Give it either "event" or "status".');
    }
    const isRate = status !== undefined && measure === 'average';
    const metric: CustomMetric = {
      name,
      key: hash('sha256', JSON.stringify([name, event, status, route, isRate]), 'base64url').slice(0, 8),
      measure,
      better,
      unit,
      isRate,
      isOnRoute: route === undefined ? undefined : compileRoute(route, routes, place.at('route')),
    };
    this.byName.set(name, metric);
    if (event !== undefined) this.byEvent.set(event, [...(this.byEvent.get(event) ?? []), metric]);
    if (status !== undefined) this.ofStatuses.push({ ...metric, statuses: [status].flat() });
  }
}

function compileRoute(text: string, routes: Routes, place: Place): CustomMetric['isOnRoute'] {
  const ids = routes.all.map(({ id }) => id);
  if (ids.includes(text)) return ({ route }) => route?.id === text;
  const pattern = parsePattern(text);
  if (!pattern) {
    const fix = `Write a pattern like POST /checkout, or one of the routes' ids: ${ids.slice(0, 10).join(', ')}.`;
    place.error(`unknown route ${JSON.stringify(text)}`, fix, { missing: ['routes'] });
    return undefined;
  }
  return ({ newestAddress: { method, target } }) =>
    allowsMethod(pattern, method) && matchesPath(pattern, target.segments);
}

/** Each entry of a `guard.metrics`, in any rule or environment, with where it is written. */
export function* guardedMetrics(
  flags: Config['flags'],
  root: Place,
): Generator<{ flag: string; name: string; tolerated: number; place: Place }> {
  for (const [flag, config] of Object.entries(flags)) {
    const serves = writtenSettings(config, root.at('flags', flag)).flatMap((each) => writtenServes(...each));
    for (const [serve, at] of serves) {
      if (typeof serve !== 'object' || !('rollout' in serve)) continue;
      for (const [name, tolerated] of Object.entries(serve.rollout.guard?.metrics ?? {}))
        yield { flag, name, tolerated, place: at.at('rollout', 'guard', 'metrics', name) };
    }
  }
}

/** Reports each entry of a `guard.metrics` that names no metric, or that could never be exceeded. */
export function checkGuardMetrics(flags: Config['flags'], { byName }: CustomMetrics, root: Place): void {
  for (const { name, tolerated, place } of guardedMetrics(flags, root)) {
    const metric = byName.get(name);
    if (!metric) place.unknown('metric', name, byName.keys());
    else if (metric.better === 'higher' && tolerated >= 1)
      place.error(`this tolerates a fall of ${name} to zero`, 'Write how far it may fall, like 5%.');
  }
}
