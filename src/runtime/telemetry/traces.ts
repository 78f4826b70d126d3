import { createRequire } from 'node:module';
import type { Attributes, TraceAPI } from '@opentelemetry/api';
import type { Caller } from '../../core/decision/caller.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import { standardError, standardReason } from '../../core/rules/standard-reason.js';

/**
 * Loads @opentelemetry/api, an optional peer dependency. `import()` would need a top-level await, which would
 * break `require('versiongate')`.
 */
function loadTraceApi(): TraceAPI | undefined {
  try {
    return createRequire(import.meta.url)('@opentelemetry/api').trace;
  } catch {
    return undefined;
  }
}

const trace = loadTraceApi();

/** Traces a caller's flag evaluations, both those already made and later ones. */
export function traceCaller(caller: Caller): void {
  if (trace) caller.onEvaluation(traceEvaluation);
}

/**
 * Adds a `feature_flag.evaluation` event to the active span, following OpenTelemetry's semantic conventions.
 */
export function traceEvaluation(snapshot: Snapshot, key: string, outcome: Outcome): void {
  const span = trace?.getActiveSpan();
  if (span?.isRecording()) span.addEvent('feature_flag.evaluation', attributesOf(snapshot, key, outcome));
}

function attributesOf({ rules, config }: Snapshot, key: string, outcome: Outcome): Attributes {
  const { value, variation, variationIndex } = outcome;
  const { flagValues } = config.telemetry;
  const flag = rules.inspect(key)?.flag.model;
  const error = standardError(outcome);
  const attributes: Attributes = {
    'feature_flag.key': key,
    'feature_flag.provider.name': 'versiongate',
    'feature_flag.result.reason': standardReason(outcome, rules).toLowerCase(),
  };
  if (error) attributes['error.type'] = error.toLowerCase();
  if (typeof flag?.version === 'number') attributes['feature_flag.version'] = String(flag.version);
  if (variationIndex === null) return attributes;
  // Variations from a rule source have no names, so their labels are made from their values. Report the index
  // instead, unless `telemetry.flagValues` allows values.
  attributes['feature_flag.result.variant'] =
    flagValues || flag?.variationNames ? variation : String(variationIndex);
  if (flagValues) {
    attributes['feature_flag.result.value'] =
      typeof value === 'object' ? JSON.stringify(value) : (value as string | number | boolean);
  }
  return attributes;
}
