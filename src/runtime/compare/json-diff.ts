import type { CompareSettings } from '../../core/decision/compare-settings.js';
import { hashText } from '../../core/shape/json/key.js';
import { canonicalNumber } from '../../core/shape/json/literal.js';
import type { JsonSource, Token } from '../../core/shape/json/source.js';
import { TAPE } from '../../core/shape/json/tape.js';
import type { Work } from '../../core/shape/json/work.js';
import { EVERY, type Path } from '../../core/shape/path.js';
import { isFieldName, isMap } from './map-keys.js';
import type { DifferenceKind } from './types.js';

export type PathSettings = Pick<CompareSettings, 'ignore' | 'maps'>;

/** Where in an answer two values are compared. */
export interface Field {
  /** As it may be stored, with `*` for list positions and the keys of maps. */
  readonly path: string;
  /** A hash of the path with its real keys, so that noise under one key of a map hides nothing under another. */
  readonly id: number;
  readonly isListItem?: boolean;
  readonly parent?: Field;
}

export type OnDifference = (field: Field, kind: DifferenceKind) => void;

export const WHOLE_BODY: Field = { path: '$', id: 0 };

const { TOKEN_SIZE } = TAPE;
const ROOT: Token = 0;
const MAX_PATH_LENGTH = 200;
const FNV_PRIME = 0x01000193;
const MEMBERS_PER_STEP = 128;
/** An estimate of the memory for one entry of a Map, apart from the text of its key. */
const ENTRY_BYTES = 80;
/** The number of leading keys by which two objects are taken to have the same shape. */
const SHAPE_KEYS = 8;

/** A field during the walk. `ignore` and `maps` hold the paths that fit so far. */
interface Position extends Field, PathSettings {
  readonly depth: number;
  /** The key that leads here. */
  readonly name: string | undefined;
}

/** Compares two JSON texts by value: the order of keys and the spelling of numbers and strings do not matter. */
export class JsonDiff {
  #visited = 0;

  constructor(
    private readonly served: JsonSource,
    private readonly other: JsonSource,
    private readonly report: OnDifference,
  ) {}

  run({ ignore, maps }: PathSettings): Work<void> {
    return this.#compare(ROOT, ROOT, { ...WHOLE_BODY, depth: 0, name: undefined, ignore, maps });
  }

  *#compare(a: Token | undefined, b: Token | undefined, at: Position): Work<void> {
    const { served, other } = this;
    if (endsAt(at.ignore, at)) return;
    if (a === undefined || b === undefined) return this.report(at, a === undefined ? 'extra' : 'missing');
    const kind = served.kind(a);
    if (kind !== other.kind(b)) this.report(at, 'type');
    else if (kind === 'object') yield* this.#compareObjects(a, b, at);
    else if (kind === 'array') yield* this.#compareLists(a, b, at);
    else if (scalarOf(served, a) !== scalarOf(other, b)) this.report(at, 'value');
  }

  *#compareLists(a: Token, b: Token, at: Position): Work<void> {
    const [servedItems, otherItems] = [valuesOf(this.served, a), valuesOf(this.other, b)];
    for (let index = 0; ; index++) {
      const [left, right] = [servedItems.next().value, otherItems.next().value];
      if (left === undefined && right === undefined) return;
      if (this.#isStepOver()) yield;
      if (!this.#isSameText(left, right)) yield* this.#compare(left, right, below(at, index, true));
    }
  }

  *#compareObjects(a: Token, b: Token, at: Position): Work<void> {
    const { served, other } = this;
    const { meter } = served.options;
    const counted = meter.objects;
    const left = yield* this.#membersOf(served, a);
    const right = yield* this.#membersOf(other, b);
    let foldsAll: boolean | undefined;
    for (const members of [left, right]) {
      for (const key of members.keys()) {
        if (this.#isStepOver()) yield;
        if (members === right && left.has(key)) continue;
        if (this.#isSameText(left.get(key), right.get(key))) continue;
        foldsAll ??= endsAt(at.maps, at) || looksLikeMap(served, left, at) || looksLikeMap(other, right, at);
        yield* this.#compare(left.get(key), right.get(key), below(at, key, foldsAll || !isFieldName(key)));
      }
    }
    meter.objects = counted;
  }

  /** Of duplicate keys the last wins, as in `JSON.parse`. */
  *#membersOf(source: JsonSource, object: Token): Work<Map<string, Token>> {
    const members = new Map<string, Token>();
    for (const value of valuesOf(source, object)) {
      if (this.#isStepOver()) yield;
      const key = source.string(value - TOKEN_SIZE);
      this.served.options.meter.addObjects(ENTRY_BYTES + key.length);
      members.set(key, value);
    }
    return members;
  }

  #isSameText(a: Token | undefined, b: Token | undefined): boolean {
    if (a === undefined || b === undefined) return false;
    const { served, other } = this;
    const [start, end] = [served.start(a), served.end(a)];
    return (
      end - start === other.end(b) - other.start(b) &&
      served.bytes.compare(other.bytes, other.start(b), other.end(b), start, end) === 0
    );
  }

  #isStepOver(): boolean {
    return ++this.#visited % MEMBERS_PER_STEP === 0;
  }
}

function* valuesOf(source: JsonSource, container: Token): Generator<Token, undefined> {
  const keySize = source.isObject(container) ? TOKEN_SIZE : 0;
  const end = source.end(container);
  for (let at = container + TOKEN_SIZE; source.start(at) < end; at = source.after(at + keySize))
    yield at + keySize;
}

function scalarOf(source: JsonSource, token: Token): string {
  const kind = source.kind(token);
  if (kind === 'string') return source.string(token);
  return kind === 'number' ? canonicalNumber(source.text(token)) : source.text(token);
}

function looksLikeMap(source: JsonSource, members: ReadonlyMap<string, Token>, { name }: Position): boolean {
  return isMap(name, members, {
    kindOf: (value) => source.kind(value),
    shapeOf(object) {
      const hashes: number[] = [];
      for (const value of valuesOf(source, object))
        if (hashes.push(source.hash(value - TOKEN_SIZE)) === SHAPE_KEYS) break;
      return hashes.sort().join();
    },
  });
}

function below(at: Position, key: string | number, isFolded: boolean): Position {
  const fits = (path: Path): boolean => {
    const segment = path[at.depth];
    return segment === EVERY || key === (typeof key === 'number' ? segment?.index : segment?.text);
  };
  const segment = isFolded ? EVERY : String(key);
  return {
    path: at.depth === 0 ? segment : `${at.path}.${segment}`.slice(0, MAX_PATH_LENGTH),
    id: Math.imul(at.id, FNV_PRIME) ^ (typeof key === 'number' ? -1 : hashText(key) + 1),
    isListItem: typeof key === 'number',
    parent: at,
    depth: at.depth + 1,
    name: typeof key === 'string' ? key : undefined,
    ignore: at.ignore.filter(fits),
    maps: at.maps.filter(fits),
  };
}

function endsAt(paths: readonly Path[], { depth }: Position): boolean {
  return paths.some(({ length }) => length === depth);
}
