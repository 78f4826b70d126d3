import type { Change } from '../change.js';
import type { Effect } from '../effect.js';
import type { HookCall } from '../hooks/hook.js';
import type { Container } from '../json/container.js';
import { compileConstant, kindOf } from '../json/value.js';
import { get, put, removeAndPrune } from '../operations/members.js';
import { fieldError, type Transfer } from '../operations/operation.js';
import { readField, unfitError } from '../operations/transfer.js';
import type { Plain } from './fields.js';
import { clearSlot, describeSlot, type HeadParts, readSlot, writeSlot } from './slot.js';

/** An edit of one message's head, or the place of a transfer among those edits. */
export interface HeadStep<Head> {
  readonly change: Change;
  /** The edit of a response returns whether it found something to undo. */
  readonly edit?: ((head: Head) => unknown) | undefined;
  /** What `edit` does to values. */
  readonly effects?: readonly Effect[] | undefined;
  readonly transfer?: Transfer | undefined;
}

/** Hooks get the call too, so it cannot have the transit as a member. */
const TRANSITS = new WeakMap<HookCall, Transit<unknown>>();

/**
 * The head of one message while values move between it and the body. The edits of the head that come after a transfer
 * have to wait for the body, so they run here, each in its turn.
 *
 * A body's program may run many times: once for each record of a stream. Only the first run edits the head.
 */
export class Transit<Head> {
  /** The changes whose edits have found something to undo. */
  readonly changes: Change[] = [];
  #next = 0;
  /** What each transfer has moved. Undefined means that it found no value. */
  readonly #moved = new Map<Transfer, Plain | undefined>();

  constructor(
    private readonly steps: readonly HeadStep<Head>[],
    readonly head: Head,
    private readonly parts: HeadParts,
    private readonly direction: 'request' | 'response',
  ) {}

  static of(call: HookCall): Transit<unknown> | undefined {
    return TRANSITS.get(call);
  }

  /** Lets the program that runs with `call` reach this head. */
  attach(call: HookCall): HookCall {
    TRANSITS.set(call, this as Transit<unknown>);
    return call;
  }

  /** Moves the value of `transfer` into or out of `resource`. */
  move(transfer: Transfer, resource: Container): void {
    const isFirst = this.#advanceTo(this.steps.findIndex((step) => step.transfer === transfer));
    if (this.#entersBody(transfer)) {
      if (isFirst) this.#take(transfer);
      const value = this.#moved.get(transfer);
      if (value !== undefined && !put(resource, transfer.keys, compileConstant(value)(resource.source)))
        throw fieldError(transfer.field, 'has no place in the body');
    } else if (isFirst || this.direction === 'request') {
      this.#give(transfer, resource, isFirst);
    }
  }

  /** Runs the edits that are left. A head that is sent before its body first gives up the values of `transfers`. */
  finish(transfers: readonly Transfer[] = []): void {
    for (const [index, { transfer }] of this.steps.entries()) {
      const isWanted = transfer && transfers.includes(transfer) && this.#entersBody(transfer);
      if (isWanted && this.#advanceTo(index)) this.#take(transfer);
    }
    this.#advanceTo(this.steps.length);
  }

  /** Runs the edits before the step at `index`. Returns false if that step has had its turn. */
  #advanceTo(index: number): boolean {
    if (index < this.#next) return false;
    for (const { edit, change } of this.steps.slice(this.#next, index))
      if (edit?.(this.head)) this.changes.push(change);
    this.#next = index + 1;
    return true;
  }

  #entersBody({ isInBodyNow }: Transfer): boolean {
    return isInBodyNow === (this.direction === 'request');
  }

  #take(transfer: Transfer): void {
    this.#moved.set(transfer, readSlot(this.parts, transfer.slot));
    clearSlot(this.parts, transfer.slot);
  }

  #give(transfer: Transfer, resource: Container, isFirst: boolean): void {
    const { field, keys, slot } = transfer;
    const found = get(resource, keys);
    // A query or a header has no null, so null moves as no value at all.
    const isNull = found !== undefined && kindOf(resource.source, found) === 'null';
    const value = isNull ? undefined : readField(transfer, resource);
    if (isFirst) {
      if (value !== undefined && !writeSlot(this.parts, slot, value)) throw unfitError(transfer);
      this.#moved.set(transfer, value);
    } else if (JSON.stringify(value) !== JSON.stringify(this.#moved.get(transfer))) {
      throw fieldError(field, `differs between records, but ${describeSlot(slot)} has one value`);
    }
    if (found !== undefined) removeAndPrune(resource, keys);
  }
}
