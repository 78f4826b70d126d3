/** A body that cannot be reshaped. The message never quotes the body; for `size` it completes "The body …". */
export class JsonError extends Error {
  override readonly name = 'JsonError';

  constructor(
    readonly kind: 'syntax' | 'depth' | 'size' | 'value',
    message: string,
  ) {
    super(message);
  }
}
