/** A `code` hook threw, timed out or gave something that is not JSON. The message names its file. */
export class HookError extends Error {
  override readonly name = 'HookError';
}
