import type { Pattern } from './pattern.js';
import { splitPath } from './target.js';

/** Turns a path that matches one pattern into the path that another describes. */
export class Rewrite {
  /** For each part of `to`: its text, or the position of the segment that fills it. */
  readonly #parts: readonly (string | number)[];

  constructor(
    readonly from: Pattern,
    readonly to: Pattern,
  ) {
    this.#parts = to.parts.map(({ text, literal }) =>
      literal === undefined ? positionOf(from, text) : encodeLiteral(text),
    );
  }

  /** Reports each parameter or `*` that `to` uses and `from` does not supply. */
  check(place: { error(message: string, fix: string): void }): void {
    const { from, to } = this;
    for (const [index, part] of this.#parts.entries()) {
      if (typeof part === 'string') continue;
      const name = to.parts[index]?.text;
      if (part === -1) place.error(`${from.text} has no :${name}`, 'Use only the parameters that it has.');
      else if (from.parts.slice(part + 1).some(({ text, literal }) => literal === undefined && text === name))
        place.error(`${from.text} has :${name} twice`, 'Give each parameter its own name.');
    }
    if (to.open && !from.open)
      place.error(`${from.text} has no * to carry over`, 'Remove the *, or add one there.');
  }

  /** Rewrites a path. Parameters keep their letter case and percent-encoding. */
  apply(path: string): string {
    const sent = splitPath(path);
    const rest = this.to.open ? sent.slice(this.from.parts.length) : [];
    const segments = [...this.#parts.map((part) => (typeof part === 'string' ? part : sent[part])), ...rest];
    return `/${segments.join('/')}${path.endsWith('/') && segments.length > 0 ? '/' : ''}`;
  }

  /**
   * Rewrites a pattern: the result matches the rewritten form of each path that matches `pattern` and `from`.
   */
  image(pattern: Pattern): Pattern {
    const { from, to } = this;
    const parts = to.parts.map((part, index) => {
      const position = this.#parts[index];
      return (typeof position === 'number' && pattern.parts[position]) || part;
    });
    const rest = to.open ? pattern.parts.slice(from.parts.length) : [];
    const method = to.method ?? pattern.method ?? from.method;
    return { text: pattern.text, method, parts: [...parts, ...rest], open: to.open && pattern.open };
  }
}

export function positionOf({ parts }: Pattern, parameter: string): number {
  return parts.findIndex(({ text, literal }) => literal === undefined && text === parameter);
}

function encodeLiteral(text: string): string {
  return text.replace(/[^!-~]+/g, encodeURIComponent);
}
