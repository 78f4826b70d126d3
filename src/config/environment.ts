import type { Place } from './place.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Fills in `${NAME}` and `${NAME:-default}`. `$${NAME}` stands for the text itself. */
export function substitute(text: string, environment: Environment, place: Place): string {
  return text.replace(REFERENCE, (reference, escaped: string, name: string, fallback: string | undefined) => {
    if (escaped) return reference.slice(1);
    // As in a shell, the default also replaces an empty value.
    const value = fallback === undefined ? environment[name] : environment[name] || fallback;
    if (value === undefined) {
      place.error(`the environment variable ${name} is not set`, `Set it, or write \${${name}:-default}.`);
    }
    return value ?? reference;
  });
}
