/**
 * What a hook is told about the exchange.
 *
 * @example
 * export function response(widget: Record<string, unknown>, call: HookCall) {
 *   if (call.status === 201) widget.created = true;
 * }
 */
export interface HookCall {
  /** The caller's version. */
  version: string | undefined;
  method: string;
  path: string;
  /** Undefined in a request. */
  status: number | undefined;
  context: Readonly<Record<string, unknown>>;
}

/**
 * The `request` or `response` export of a `code` file. It edits `value`, or returns what replaces it.
 *
 * @example
 * export const request: Hook<{ sku: string }> = (widget) => {
 *   widget.sku = widget.sku.toUpperCase();
 * };
 */
export type Hook<Value = Record<string, unknown>> = (value: Value, call: HookCall) => unknown;
