import { isValidKeyStr } from 'structured-headers';
import type { Place } from '../../../config/place.js';
import { overlaps, parsePattern } from '../../../http/pattern.js';
import { guardedMetrics } from '../custom-metrics.js';
import { isRecord } from '../models/ai-config.js';
import type { Compiled } from './compiled.js';

type Problem = readonly [reason: string, fix: string];

/** Warns of a guard's metric that can get no figure without an app. Its rollout would hold for ever, or pass unseen. */
export function lintGuardMetrics(compiled: Compiled, root: Place): void {
  for (const { flag, name, place } of guardedMetrics(compiled.config.flags, root)) {
    const problem = Object.hasOwn(compiled.config.metrics, name)
      ? whyNoEvents(name, compiled)
      : whyNoModelFigures(name, flag, compiled);
    if (!problem) continue;
    const [reason, fix] = problem;
    place.warn('unfed-metric', `under "serve", nothing can feed ${name}: ${reason}`, fix, { onKey: true });
  }
}

function whyNoEvents(name: string, { config, routes }: Compiled): Problem | undefined {
  const { event, route } = config.metrics[name] ?? {};
  if (route === undefined) return undefined;
  // An event that is posted to the admin port has no route, so only the header is left.
  if (event !== undefined && !isValidKeyStr(event))
    return [
      `an event with a route must come in Versiongate-Events, which cannot spell ${JSON.stringify(event)}`,
      'Name the event in lower case, like checkout-completed, or remove "route".',
    ];
  const pattern = routes.all.some(({ id }) => id === route) ? undefined : parsePattern(route);
  if (!pattern || routes.all.some((each) => overlaps(each.pattern, pattern))) return undefined;
  // A request may reach the pattern by a move, on the route of its old address.
  if (config.changes.some(({ ops }) => ops?.some(({ moved }) => moved))) return undefined;
  return [`no route takes ${route}`, 'Write the pattern or the id of one of the routes.'];
}

function whyNoModelFigures(name: string, flag: string, { routes, rules }: Compiled): Problem | undefined {
  if (name === 'feedback')
    return [
      "only the AI SDK's tracker in an app reports it",
      'Define a metric like { event: rated, measure: average, better: higher }, and post events with the value 1 or 0.',
    ];
  // The rollout of an AI Config takes only its own model's figures, and any other rollout takes all.
  const isAiConfig = rules.variations(flag).some(({ value }) => isRecord(value));
  if (routes.all.some(({ model }) => model && (!isAiConfig || model.flag === flag))) return undefined;
  return isAiConfig
    ? [`no model route has the flag ${flag}`, `Give a route "model: { flag: ${flag}, api: openai-chat }".`]
    : ['no route has "model"', 'Add a model route, or remove the metric from the guard.'];
}
