import type { EventSourceMessage } from 'eventsource-parser';
import { isObject } from '../../core/rules/context.js';
import type { Flag, RuleData, Segment } from '../../core/rules/model.js';
import { parseFlag, parseRuleData, parseSegment } from '../../core/rules/parse.js';
import { parseJsonText } from './fetch.js';

/**
 * Applies a batch of LaunchDarkly's stream events to `data`. Returns `data` itself if nothing changes.
 * Untouched flags and segments stay the same objects, so they are not compiled again.
 */
export function applyEvents(
  data: RuleData | undefined,
  events: readonly EventSourceMessage[],
): RuleData | undefined {
  let result = data;
  for (const { event, data: text } of events) {
    if (event !== 'put' && event !== 'patch' && event !== 'delete') continue;
    const message = parseJsonText(text, `a ${event} event`);
    if (!isObject(message)) throw new Error(`a ${event} event is not an object`);
    if (event === 'put') {
      result = parseRuleData(message.data);
      continue;
    }
    const update = updateOf(event, message);
    // Ignore updates before the stream's first `put`, or one item would be taken for the whole rule set.
    if (!update || !result) continue;
    const { kind, key, item } = update;
    const known = Object.hasOwn(result[kind], key) ? result[kind][key] : undefined;
    // A deleted item keeps its version too, so that a late patch cannot bring it back.
    if (known && (known.version ?? 0) >= (item.version as number)) continue;
    if (result === data) result = { flags: { ...data.flags }, segments: { ...data.segments } };
    Object.defineProperty(result[kind], key, {
      value: item,
      enumerable: true,
      configurable: true,
      writable: true,
    });
  }
  return result;
}

interface Update {
  kind: 'flags' | 'segments';
  key: string;
  item: Flag | Segment;
}

function updateOf(
  event: 'patch' | 'delete',
  { path, data, version }: Record<string, unknown>,
): Update | undefined {
  if (typeof path !== 'string') throw new Error(`a ${event} event has no path`);
  const [, kind, key] = /^\/(flags|segments)\/(.+)$/s.exec(path) ?? [];
  if (key === undefined) return undefined;
  const raw = event === 'patch' ? data : { key, version, deleted: true };
  if (!isObject(raw) || typeof raw.version !== 'number') throw new Error(`a ${event} event has no version`);
  return kind === 'flags'
    ? { kind, key, item: parseFlag(key, raw) }
    : { kind: 'segments', key, item: parseSegment(key, raw) };
}
