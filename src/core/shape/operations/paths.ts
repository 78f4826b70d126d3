import type { OperationConfig, OperationConfigs } from '../../../config/schema/operations.js';
import { EVERY, type Path, parsePath } from '../path.js';

type Name = keyof OperationConfigs;

/** The keys of each operation that hold a path, or a list of paths. */
const PATH_KEYS: { [N in Name]: readonly (keyof OperationConfigs[N] & string)[] } = {
  rename: ['from', 'to'],
  add: ['field'],
  append: ['field'],
  remove: ['field', 'copy'],
  values: ['field'],
  convert: ['field'],
  scale: ['field'],
  split: ['from', 'to'],
  join: ['from', 'to'],
  code: [],
};

/** Every valid path in the body that an operation names. */
export function pathsOf<N extends Name>(name: N, config: OperationConfigs[N]): Path[] {
  return PATH_KEYS[name]
    .flatMap((key): unknown => config[key])
    .map((text) => (typeof text === 'string' ? parsePath(text) : undefined))
    .filter((path) => path !== undefined);
}

/** The same for an entry of `ops`. */
export function pathsIn(entry: OperationConfig): Path[] {
  const name = (Object.keys(PATH_KEYS) as Name[]).find((each) => entry[each] !== undefined);
  return name ? pathsOf(name, entry[name] as OperationConfigs[Name]) : [];
}

/** An operation's config without the first `depth` segments of each path. */
export function configBelow<N extends Name>(
  name: N,
  config: OperationConfigs[N],
  depth: number,
): OperationConfigs[N] {
  const shorten = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(shorten);
    return typeof value === 'string' ? pathText(parsePath(value)?.slice(depth) ?? []) : value;
  };
  return { ...config, ...Object.fromEntries(PATH_KEYS[name].map((key) => [key, shorten(config[key])])) };
}

function pathText(path: Path): string {
  const steps = path.map((segment) => {
    if (segment === EVERY) return '.*';
    const isBare = segment.index >= 0 || /^[a-z_][\w-]*$/i.test(segment.text);
    return isBare ? `.${segment.text}` : `[${JSON.stringify(segment.text)}]`;
  });
  return `$${steps.join('')}`.replace(/^\$\./, '');
}
