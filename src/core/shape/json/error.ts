/** A body that cannot be reshaped. The message never quotes the body. */
export class JsonError extends Error {
  override readonly name = 'JsonError';

  constructor(
    readonly kind: 'syntax' | 'depth' | 'value',
    message: string,
  ) {
    super(message);
  }
}
