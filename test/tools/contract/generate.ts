/* Seeded schemas, instances and operations for the property test. They use none of the product's code. */

const KEYS = ['a', 'b', 'c', 'kind'];
const WORDS = ['x', 'y', 'x y', '1', '', 'true'];
const LITERALS = [...WORDS, 0, 1, true, null];

export function randomFrom(seed) {
  let state = seed * 7919 + 13;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), 1 | state);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  const chance = (share) => next() < share;
  const pick = (items) => items[below(items.length)];
  const some = (items) => [...new Set([pick(items), pick(items), pick(items)].slice(below(3)))];
  return { below, chance, pick, some };
}

export function objectSchema(random, depth = 0) {
  const keys = random.some(KEYS);
  const properties = Object.fromEntries(keys.map((key) => [key, valueSchema(random, depth + 1)]));
  if (random.chance(0.3)) properties.kind = { enum: random.some(['x', 'y']) };
  return { type: 'object', properties, required: Object.keys(properties).filter(() => random.chance(0.6)) };
}

function valueSchema(random, depth) {
  const scalars = [
    () => ({ type: 'string' }),
    () => ({ enum: random.some(WORDS) }),
    () => ({ enum: random.some(LITERALS) }),
    () => ({ type: 'integer', minimum: 0, maximum: 1000 }),
    () => ({ type: 'number' }),
    () => ({ type: 'boolean' }),
  ];
  const containers = [
    () => objectSchema(random, depth),
    () => objectSchema(random, depth),
    () => ({ type: 'array', items: valueSchema(random, depth + 1), minItems: random.below(2) }),
    () => ({ type: 'object', additionalProperties: random.pick(scalars)() }),
    () => ({
      anyOf: [
        valueSchema(random, depth + 1),
        random.chance(0.5) ? { type: 'null' } : valueSchema(random, depth + 1),
      ],
    }),
  ];
  return random.pick(depth < 3 ? [...scalars, ...containers] : scalars)();
}

export function instanceOf(schema, random) {
  const { below, chance, pick } = random;
  if (schema.enum) return pick(schema.enum);
  if (schema.anyOf) return instanceOf(pick(schema.anyOf), random);
  if (schema.type === 'string') return pick([...WORDS, `w${below(999)}`, `w${below(999)} z z`]);
  if (schema.type === 'integer') return pick([0, 1, below(1001)]);
  if (schema.type === 'number') return pick([0, 1, -below(999), below(99_999) / 1000]);
  if (schema.type === 'boolean') return chance(0.5);
  if (schema.type === 'null') return null;
  if (schema.items)
    return Array.from({ length: schema.minItems + below(3) }, () => instanceOf(schema.items, random));
  const fields =
    schema.properties ?? Object.fromEntries(KEYS.map((key) => [key, schema.additionalProperties]));
  const keys = Object.keys(fields).filter((key) => schema.required?.includes(key) || chance(0.5));
  return Object.fromEntries(keys.map((key) => [key, instanceOf(fields[key], random)]));
}

/** Every path into a schema, as lists of segments. */
export function pathsIn(schema) {
  if (schema.anyOf) return schema.anyOf.flatMap(pathsIn);
  const other = schema.items ?? schema.additionalProperties;
  const children = other
    ? [
        ['*', other],
        [schema.items ? '0' : 'a', other],
      ]
    : Object.entries(schema.properties ?? {});
  return children.flatMap(([key, child]) => [[key], ...pathsIn(child).map((path) => [key, ...path])]);
}

/** An operation on one of `paths`, which are those of the side that sends. It need not be a valid one. */
export function operationOn(paths, direction, random) {
  const { chance, pick, some } = random;
  const path = pick(paths);
  const field = path.join('.');
  const stem = path.slice(0, path.lastIndexOf('*') + 1);
  const near = () =>
    pick([
      [...path.slice(0, -1), pick([...KEYS, 'n'])],
      [...stem, 'm', pick(KEYS)],
      [...stem, 'n'],
      [...path, pick(['v', '0'])],
      path.slice(0, -1),
      pick(paths),
    ]).join('.') || '$';
  const inOrder = (sent, received) => (direction === 'request' ? [sent, received] : [received, sent]);
  const value = () => pick([...LITERALS, [], { a: 1 }]);
  const [from, to] = inOrder(field, near());
  const types = pick([
    ['string', 'number', 'boolean', 'list'],
    ['string', 'list'],
    ['unix', 'unixMs'],
  ]);
  const operation = pick([
    () => ({ rename: { from, to } }),
    () => ({ rename: { from, to } }),
    () => ({ add: { field: pick([field, near()]), ...(chance(0.7) && { default: value() }) } }),
    () => ({ remove: { field: pick([field, near()]), ...(chance(0.6) && { value: value() }) } }),
    () => ({ remove: { field: from, copy: to, ...(chance(0.4) && { value: value() }) } }),
    () => ({
      values: {
        field,
        map: some([...LITERALS, []]).map((each) => ({ from: each, to: value() })),
        ...(chance(0.3) && { fallback: 'z' }),
      },
    }),
    () => ({
      convert: {
        field,
        from: pick(types),
        to: pick(types),
        ...(types.length === 2 && types[0] === 'string' && { separator: ' ' }),
      },
    }),
    () => ({ scale: { field, by: pick([100, 0.5, 3]) } }),
    () => ({ split: { from: pick([field, near()]), to: [pick([field, near()]), near()], separator: ' ' } }),
    () => ({ join: { from: [pick([field, near()]), near()], to: pick([field, near()]), separator: ' ' } }),
    () => ({ append: { field: pick([field, near()]), value: pick(LITERALS) } }),
  ])();
  const condition = pick([
    pick(LITERALS),
    some(WORDS),
    { absent: chance(0.5) },
    { type: pick(['string', 'number', 'list', 'object']) },
  ]);
  return chance(0.25) ? { ...operation, when: { [pick(paths).join('.')]: condition } } : operation;
}

/** A tight schema for `values`. The fewer there are, the likelier it is to reject others from the same source. */
export function schemaFor(values) {
  const of = (test) => values.filter(test);
  const [strings, numbers] = ['string', 'number'].map((type) => [
    ...new Set(of((each) => typeof each === type)),
  ]);
  const lists = of(Array.isArray);
  const objects = of((each) => typeof each === 'object' && each !== null && !Array.isArray(each));
  const keys = [...new Set(objects.flatMap(Object.keys))];
  const branches = [
    ...[...new Set(of((each) => each === null || typeof each === 'boolean'))].map((each) => ({
      const: each,
    })),
    strings.length > 0 &&
      (strings.length < 5 && !strings.some((each) => each.includes('w'))
        ? { enum: strings }
        : { type: 'string' }),
    numbers.length > 0 &&
      (numbers.length < 3
        ? { enum: numbers }
        : { type: numbers.every(Number.isInteger) ? 'integer' : 'number' }),
    lists.length > 0 && {
      type: 'array',
      minItems: Number(lists.every((each) => each.length > 0)),
      items: schemaFor(lists.flat()),
    },
    objects.length > 0 && {
      type: 'object',
      properties: Object.fromEntries(
        keys.map((key) => [key, schemaFor(objects.filter((each) => key in each).map((each) => each[key]))]),
      ),
      required: keys.filter((key) => objects.every((each) => key in each)),
      // Maps have keys that no instance shows, so an object with all of the usual ones is left open.
      additionalProperties: keys.length >= KEYS.length,
    },
  ].filter(Boolean);
  return branches.length > 0 ? { anyOf: branches } : false;
}
