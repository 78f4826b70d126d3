/** The most requests that share one draw, and so the largest burst of copies that one draw sends. */
const MAX_PER_DRAW = 16;

/**
 * Chooses requests at random, each with the same chance. Requests that are decided in a row, as the proxy's are under
 * load, share one draw. Their copies then go through each step together, while its code is in the CPU's cache.
 */
export class Sampler {
  #draw = 0;
  #usesLeft = 0;
  readonly #discardDraw = (): void => {
    this.#usesLeft = 0;
  };

  /** `share` is the chance, from 0 to 1. */
  chooses(share: number): boolean {
    if (this.#usesLeft === 0) {
      this.#draw = Math.random();
      this.#usesLeft = MAX_PER_DRAW;
      process.nextTick(this.#discardDraw);
    }
    this.#usesLeft--;
    return this.#draw < share;
  }
}
