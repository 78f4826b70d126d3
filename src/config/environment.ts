import type { Place } from './place.js';
import { checkUnbraced } from './unbraced.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$?\$\{[^}]*\}?/g;
const WELL_FORMED = /^\$\{([A-Za-z_]\w*)(?::-([^{}]*))?\}$/;

/** Fills in `${NAME}` and `${NAME:-default}`. `$${NAME}` stands for the text itself. */
export function substitute(text: string, environment: Environment, place: Place): string {
  checkUnbraced(text, environment, place);
  return text.replace(REFERENCE, (reference) => {
    if (reference.startsWith('$$')) return reference.slice(1);
    const [, name, fallback] = WELL_FORMED.exec(reference) ?? [];
    if (name === undefined) {
      // The message leaves the text out: a default may hold a password.
      place.error(
        'this is not a reference to an environment variable',
        `Write \${NAME} or \${NAME:-default}, without nesting. For the text itself, start with $\${.`,
      );
      return reference;
    }
    const set = Object.hasOwn(environment, name) ? environment[name] : undefined;
    // As in a shell, the default also replaces an empty value.
    const value = fallback === undefined ? set : set || fallback;
    if (value === undefined) {
      place.error(`the environment variable ${name} is not set`, `Set it, or write \${${name}:-default}.`);
    }
    return value ?? reference;
  });
}
