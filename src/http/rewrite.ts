import {
  coversPart,
  literalPart,
  type Pattern,
  type PatternPart,
  parameterPart,
  withoutSuffix,
} from './pattern.js';
import { endOfSegments, splitPath } from './target.js';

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

  /**
   * Rewrites a path, and changes only what the patterns name: parameters and what `*` matches keep their spelling.
   * `supply` gives the parameters that `from` does not have.
   *
   * Taking a suffix off can leave a dot segment (`...json`), so parse the result before it is sent anywhere.
   */
  apply(path: string, supply?: (name: string) => string | undefined): string {
    const { from, to } = this;
    const sent = splitPath(path);
    let head = '';
    for (const [index, part] of this.#parts.entries()) {
      const { text, suffix } = to.parts[index] as PatternPart;
      if (typeof part === 'string') head += `/${part}`;
      else if (part === -1) head += `/${supply?.(text) ?? ''}${encodeLiteral(suffix)}`;
      else
        head += `/${withoutSuffix(sent[part] as string, from.parts[part] as PatternPart)}${encodeLiteral(suffix)}`;
    }
    if (to.open) {
      const rest = path.slice(endOfSegments(path, from.parts.length));
      // A path that starts with two slashes would be read as a host.
      return head === '' ? rest.replace(/^\/*/, '/') : head + rest;
    }
    const hasSlash = to.endsInSlash || (path.endsWith('/') && !from.endsInSlash);
    return hasSlash || head === '' ? `${head}/` : head;
  }

  /**
   * Rewrites a pattern: the result matches the rewritten form of each path that matches `pattern` and `from`.
   */
  image(pattern: Pattern): Pattern {
    const { from, to } = this;
    const parts = to.parts.map((part, index) => {
      const position = this.#parts[index];
      const given = typeof position === 'number' ? pattern.parts[position] : undefined;
      const parameter = from.parts[position as number] as PatternPart;
      if (!given || !coversPart(parameter, given)) return part;
      return given.literal === undefined
        ? parameterPart(given.text, withoutSuffix(given.suffix, parameter) + part.suffix)
        : literalPart(withoutSuffix(given.text, parameter) + part.suffix);
    });
    const rest = to.open ? pattern.parts.slice(from.parts.length) : [];
    const method = to.method ?? pattern.method ?? from.method;
    return { ...pattern, method, parts: [...parts, ...rest], open: to.open && pattern.open };
  }
}

export function positionOf({ parts }: Pattern, parameter: string): number {
  return parts.findIndex(({ text, literal }) => literal === undefined && text === parameter);
}

/** The value of a parameter in a path that matches `pattern`, as it was sent. */
export function parameterIn(path: string, pattern: Pattern, name: string): string | undefined {
  const position = positionOf(pattern, name);
  const part = pattern.parts[position];
  return part && withoutSuffix(splitPath(path)[position] ?? '', part);
}

function encodeLiteral(text: string): string {
  return text.replace(/[^!-~]+/g, encodeURIComponent);
}
