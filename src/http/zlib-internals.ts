/*
 * Every use of a private part of Node's zlib. zlib-internals.test.ts fails when Node changes one.
 *
 * `gzipSync` and `gunzipSync` build a stream and a zlib context for each call, which for a small body takes two thirds
 * as long again as the coding. No public API runs a context twice without the thread pool.
 */

import type { Transform } from 'node:stream';
import { constants } from 'node:zlib';

interface Handle {
  reset(): void;
  writeSync(
    flush: number,
    input: Buffer,
    at: number,
    size: number,
    output: Buffer,
    to: number,
    room: number,
  ): void;
}

/** Codes one whole body after another with the same zlib context. */
export class ReusedZlib {
  #stream: Transform | undefined;

  constructor(private readonly createStream: () => Transform) {}

  /** The result, if it has fewer than `room` bytes. Throws if it does not, or if `input` is invalid. */
  run(input: Buffer, room: number): Buffer {
    // Invalid input destroys the stream at once. Its `error` event comes later, and tells nothing more.
    if (!this.#stream || this.#stream.destroyed) this.#stream = this.createStream().on('error', () => {});
    const stream = this.#stream;
    const output = Buffer.allocUnsafe(room);
    const handle: Handle = Reflect.get(stream, '_handle');
    handle.writeSync(constants.Z_FINISH, input, 0, input.length, output, 0, room);
    if (stream.destroyed) throw new Error('the input is invalid');
    const unused: number = Reflect.get(stream, '_writeState')[0];
    handle.reset();
    if (unused === 0) throw new RangeError(`the result has ${room} bytes or more`);
    return output.subarray(0, room - unused);
  }
}
