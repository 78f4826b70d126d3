import { getHeapStatistics } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { Plan } from './plan.js';

/**
 * The most that the plans of one config may hold. Callers choose the endpoint and the version, and one plan through a
 * long history can take a megabyte.
 */
const MAX_BYTES = Math.floor(getHeapStatistics().heap_size_limit / 8);
const BYTES_PER_ENTRY = 500;

/** False means that no change applies. An error is kept too, as it may have taken long to come to. */
export type CachedPlan = Plan | false | Error;

export type PlanCache = LRUCache<number | string, CachedPlan>;

export function createPlanCache(): PlanCache {
  return new LRUCache({
    maxSize: MAX_BYTES,
    // lru-cache would not keep a plan that is larger than the whole cache, and each request would compile it again.
    sizeCalculation: (plan) =>
      Math.min(BYTES_PER_ENTRY + (plan instanceof Plan ? plan.estimateBytes() : 0), MAX_BYTES),
  });
}
