import type { Place } from './place.js';

/** The values that are secrets, as paths with `*` for any key. */
const SECRET = pathPattern([
  'admin.tokens.*.token',
  'jwt.key',
  'webhooks.*.secret',
  'sources.*.launchdarkly.sdkKey',
]);

/** The values that may have a secret inside them: URLs, and headers like `Bearer …`. */
const HOLDS_SECRET = pathPattern([
  'state.redis',
  'jwt.jwks',
  'webhooks.*.url',
  'sources.*.url',
  'sources.*.headers.*',
  'sources.*.launchdarkly.streamUrl',
]);

/** The sections that describe the API's own data, where `$USD` is as good a value as any. */
const DATA_SECTIONS = new Set(['changes', 'resources', 'flags', 'segments', 'errors', 'silence']);

/** A variable as a shell, PowerShell, Kubernetes, Windows or a template writes it. */
const REFERENCE =
  /(?<=^|[\s:/=@]|^whsec_)(?:\$(?:env:)?(\w+)|\$\((\w+)\)|%([A-Za-z_]\w{2,})%|\{\{ ?(\w+) ?\}\})(?=$|[\s:/@&?.])/g;

/** Words like `ADMIN_TOKEN`, which are a variable's name beyond doubt, and so may be printed. */
const OBVIOUS_NAME = /^([a-z]+\d?_)*(token|secret|key|password|pass|url|host|port|dir)(_[a-z]+\d?)*$/i;

/**
 * Reports `$NAME` where `${NAME}` was meant. In a secret it is an error: the text itself, which anyone can guess,
 * would be the secret. `text` is as written, so the value of a variable is never taken for a reference.
 */
export function checkUnbraced(text: string, environment: object, place: Place): void {
  if (!/[$%{]/.test(text) || DATA_SECTIONS.has(String(place.path[0]))) return;
  const path = place.path.join('.');
  const written = text.replace(/\$\{[^}]*\}/g, '-').trim();
  for (const [reference, ...groups] of written.matchAll(REFERENCE)) {
    const name = groups.find(Boolean) as string;
    const isKnown = Object.hasOwn(environment, name) || (OBVIOUS_NAME.test(name) && /[A-Z_]/.test(name));
    if (!isKnown && !/^[A-Z][A-Z\d_]+$/.test(name)) continue;
    if (SECRET.test(path) && written.replace(/^whsec_/, '') !== reference) continue;
    if (SECRET.test(path) || HOLDS_SECRET.test(path)) {
      const braced = `\${${isKnown ? name : 'NAME'}}`;
      place.error(
        `${isKnown ? reference : "what looks like a variable's name"} is not read from the environment, but used as it is`,
        `Write ${braced}, with the braces. A real secret that looks like this can come from a variable too.`,
      );
    } else if (place.path.at(-1) !== 'pattern') {
      place.warn('unbraced-variable', `${reference} is not read from the environment`, `Write \${${name}}.`);
    }
    return;
  }
}

function pathPattern(paths: readonly string[]): RegExp {
  return new RegExp(`^(${paths.join('|').replaceAll('.', '\\.').replaceAll('*', '[^.]+')})$`);
}
