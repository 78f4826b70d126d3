import type { EventSourceMessage } from 'eventsource-parser';
import { isObject } from '../../core/rules/context.js';
import type { Flag, RuleData, Segment } from '../../core/rules/model.js';
import { parseFlag, parseRuleData, parseSegment } from '../../core/rules/parse.js';
import { parseJsonText } from './fetch.js';

/**
 * The rules after a batch of LaunchDarkly's stream events: `data` itself if they change nothing. Items that
 * no event names keep their identity, which spares them from being compiled again.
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
    // Without the put that opens a stream, one item would pass for the whole rule set.
    if (!update || !result) continue;
    const { kind, key, item } = update;
    const known = Object.hasOwn(result[kind], key) ? result[kind][key] : undefined;
    // A tombstone keeps its version too, so that a late patch loses against it.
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
