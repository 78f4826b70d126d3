import type { JsonDocument } from './json/document.js';
import { TOKEN_SIZE } from './json/scan.js';
import type { JsonSource, Token } from './json/source.js';
import { EVERY, type Path } from './path.js';

/**
 * A field of the body as it was sent, for metadata: a string's value, a number's or a boolean's exact
 * text, or a list of those joined by commas. A path with `*` reads as the list of all that it finds.
 */
export function readText({ source }: JsonDocument, path: Path): string | undefined {
  let tokens: Token[] = [0];
  for (const step of path) {
    tokens = tokens.flatMap((token) =>
      step === EVERY ? members(source, token) : (source.child(token, step) ?? []),
    );
  }
  if (tokens.length === 0) return undefined;
  const texts = tokens
    .flatMap((token) => (source.kind(token) === 'array' ? members(source, token) : token))
    .map((token) => scalarText(source, token));
  return texts.includes(undefined) ? undefined : texts.join(',');
}

function members(source: JsonSource, container: Token): Token[] {
  const keySize = source.kind(container) === 'object' ? TOKEN_SIZE : 0;
  const end = source.after(container);
  const tokens: Token[] = [];
  for (let at = container + TOKEN_SIZE; at < end; at = source.after(at + keySize)) tokens.push(at + keySize);
  return tokens;
}

function scalarText(source: JsonSource, token: Token): string | undefined {
  const kind = source.kind(token);
  if (kind === 'string') return JSON.parse(source.text(token));
  return kind === 'number' || kind === 'boolean' ? source.text(token) : undefined;
}
