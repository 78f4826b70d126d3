import type { FieldHistory } from './field-history.js';
import type { Key } from './json/key.js';
import {
  areNested,
  EVERY,
  includesPath,
  isKeys,
  type Path,
  type Segment,
  samePath,
  sameSegment,
  segmentsOverlap,
  sharedLength,
} from './path.js';
import { type Condition, describeSite, type Outline, type Site } from './site.js';

/*
 * `at` and `where` describe the newest shape. To find a resource in an older one, its sites are taken
 * back through each later operation. `owners` are the sites of the resource that the operation edits.
 */

/** The most older sites of one resource in one body. Renames in a resource that contains itself can multiply them. */
const MAX_SITES = 10_000;
/** Each site is taken back past each owner. More pairs than this in one operation would block the process for long. */
const MAX_PAIRS = 500_000;

export class TooManySites extends RangeError {
  constructor() {
    super('the changes leave a resource too many possible places in an older body');
  }
}

/** Where each resource is in one body, while that is taken back through operations, newest first. */
export class Rewinder<Resource> {
  readonly #plain = new Map<Resource, readonly Site[]>();
  readonly #outlined = new Map<Resource, readonly Site[]>();
  /** By `valueId`. All resources that `schema` finds share the body's outline, so it is taken back once for all. */
  readonly #outlines = new Map<string, Outline>();

  constructor(newest: ReadonlyMap<Resource, readonly Site[]>) {
    for (const [resource, sites] of newest) {
      const [plain, outlined] = [
        sites.filter(({ outline }) => !outline),
        sites.filter(({ outline }) => outline),
      ];
      if (plain.length > 0) this.#plain.set(resource, widest(plain));
      if (outlined.length > 0) this.#outlined.set(resource, outlined);
      for (const { outline } of outlined) if (outline) this.#outlines.set(outline.valueId, outline);
    }
  }

  sitesOf(resource: Resource): readonly Site[] {
    const plain = this.#plain.get(resource) ?? [];
    const outlined = this.#outlined.get(resource)?.map((site): Site => {
      const { valueId, schemaName } = site.outline as Outline;
      return { ...site, outline: (this.#outlines.get(valueId) as Outline).seeking(schemaName) };
    });
    return outlined ? [...plain, ...outlined] : plain;
  }

  /** Goes back to before an operation on `edited`. */
  undo(edited: Resource, history: FieldHistory): void {
    const owners = this.sitesOf(edited);
    for (const [resource, sites] of this.#plain)
      this.#plain.set(resource, rewind(sites, owners, history, resource === edited));
    for (const [id, outline] of this.#outlines) this.#outlines.set(id, outline.before(owners, history));
  }
}

/** Where `sites` were before an operation. Returns `sites` itself if the operation did not affect them. */
function rewind(
  sites: readonly Site[],
  owners: readonly Site[],
  history: FieldHistory,
  isOwn: boolean,
): readonly Site[] {
  if (!sites.some((site) => mayName(site, history.path.at(-1)))) return sites;
  if (sites.length * owners.length > MAX_PAIRS) throw new TooManySites();
  // Innermost first, as the paths of inner owners run through fields that outer ones rename.
  const inward = owners.toSorted((a, b) => (b.path?.length ?? -1) - (a.path?.length ?? -1));
  let older = sites.flatMap((site) => rewindConditions(site, isOwn ? [site] : owners, history));
  for (const owner of inward) {
    const { length } = older;
    if (length * owners.length > MAX_PAIRS) throw new TooManySites();
    older = older.flatMap((site) => {
      if (!site.path) return rewindSkip(site, history);
      return rewindPath(site.path, owner, history, isOwn).map((path) =>
        path === site.path ? site : { path, where: site.where },
      );
    });
    // Each owner can double the sites, mostly with ones that are there already.
    if (older.length > length) older = distinct(older);
  }
  if (older.length === sites.length && older.every((site, index) => site === sites[index])) return sites;
  return distinct(older);
}

/** Whether a site may rely on a field that ends in `last`. In a long history, most operations concern no site. */
function mayName({ path = [], where, skip = [] }: Site, last: Segment | undefined): boolean {
  if (last === undefined || last === EVERY) return true;
  const meets = (segment: Segment): boolean => segmentsOverlap(segment, last);
  return path.some(meets) || skip.some(meets) || where.some(({ keys }) => keys.some(meets));
}

/** Leaves out the entries of `at` that another one covers, so that no operation is undone twice on one value. */
function widest(sites: readonly Site[]): Site[] {
  const isWider = ({ path: outer }: Site, { path: inner }: Site): boolean =>
    outer !== undefined && inner !== undefined && includesPath(outer, inner) && !samePath(outer, inner);
  return distinct(sites).filter((site, _, all) => !all.some((other) => isWider(other, site)));
}

function distinct(sites: readonly Site[]): Site[] {
  const byText = new Map(sites.map((site) => [describeSite(site), site]));
  if (byText.size > MAX_SITES) throw new TooManySites();
  return [...byText.values()];
}

/** If a key that `where` skips had another name, skips that too. */
function rewindSkip(site: Site, history: FieldHistory): Site {
  if (!site.skip || !('oldPath' in history)) return site;
  const { skip } = site;
  const isSkipped = (segment: Segment | undefined): boolean => skip.some((key) => sameSegment(key, segment));
  const oldKey = history.oldPath.at(-1);
  if (!isSkipped(history.path.at(-1)) || !oldKey || oldKey === EVERY || isSkipped(oldKey)) return site;
  return { ...site, skip: [...skip, oldKey] };
}

function rewindPath(path: Path, owner: Site, history: FieldHistory, isOwn: boolean): Path[] {
  if (history.kind === 'mapped') return [path];
  const { outline } = owner;
  // An owner found by `where` may be any object along the path.
  const prefixes = [[], ...path.map((_, index) => path.slice(0, index + 1))];
  const bases = outline
    ? prefixes.filter((each) => canBeAt(outline, each))
    : owner.path
      ? [owner.path]
      : prefixes;
  const older: Path[] = [];
  let stays = true;
  for (const base of bases.toReversed()) {
    // Unwrapping a resource does not change its own site.
    if (isOwn && base.length === path.length) continue;
    // Several owners along the path may each have had the field renamed. Unwrapping is followed for one of them only:
    // it fits at every depth, so the combinations would soon be too many.
    for (const each of history.path.length > 0 ? [path, ...older] : [path]) {
      const field = [...base, ...history.path];
      const reached = narrow(each, field);
      if (!reached) continue;
      const isCertain = !outline && owner.where.length === 0 && samePath(reached, path);
      if (isCertain && history.kind !== 'copied') stays = false;
      if (history.kind === 'added') continue;
      const prefix = sharedLength(history.path, history.oldPath);
      const head = reached.slice(0, base.length + prefix);
      const before = [...head, ...history.oldPath.slice(prefix), ...reached.slice(field.length)];
      // A `*` meets every renamed key, and also stands for its old name. So `data.*` would gain a site at each rename.
      if (!stays || !includesPath(each, before)) older.push(before);
    }
  }
  return stays ? [path, ...older] : older;
}

/** Whether the resource can be at `path` below the outline's value. */
function canBeAt({ cases }: Outline, [step, ...rest]: Path): boolean {
  return cases.some(({ sites }) =>
    sites.some(({ path: [own] = [], outline }) => {
      if (!step || !outline) return !step && !outline;
      return segmentsOverlap(own, step) && canBeAt(outline, rest);
    }),
  );
}

/** Narrows `path` to the values that lie at or under `prefix`. Undefined if there are none. */
function narrow(path: Path, prefix: Path): Path | undefined {
  if (prefix.length > path.length || !areNested(prefix, path)) return undefined;
  return path.map((segment, at): Segment => (segment === EVERY ? (prefix[at] ?? segment) : segment));
}

function rewindConditions(site: Site, owners: readonly Site[], history: FieldHistory): Site[] {
  if (site.where.length === 0 || history.kind === 'added') return [site];
  const sites: Site[] = [];
  let stays = true;
  for (const owner of owners) {
    const isSameObject = owner === site || !owner.path || owner.outline;
    const shared = isSameObject ? sameObject(site, owner, history) : undefined;
    if (shared) sites.push(shared);
    if (shared && history.kind !== 'copied' && !owner.outline && covers(owner, site)) stays = false;
    if (owner.path && !owner.outline)
      sites.push(...underOwner(site, owner.path, history, owner === site ? 1 : 0));
  }
  return stays ? [site, ...sites] : sites;
}

/**
 * The older site for objects that both `site` and `owner` match. Undefined if the operation does not affect
 * it.
 */
function sameObject(site: Site, owner: Site, history: FieldHistory): Site | undefined {
  if (rewindWhere(site.where, history) === site.where || excludes(site, owner)) return undefined;
  const where = covers(owner, site) ? site.where : [...site.where, ...owner.where];
  return { ...site, where: rewindWhere(where, history) };
}

/**
 * The older sites for objects at or under `ownerPath` whose `where` fields the operation edits, as in
 * `data.*.kind`.
 */
function underOwner(site: Site, ownerPath: Path, history: FieldHistory, firstDepth: number): Site[] {
  const sites: Site[] = [];
  const prefix = 'oldPath' in history ? sharedLength(history.path, history.oldPath) : history.path.length;
  for (let depth = firstDepth; depth <= prefix; depth++) {
    const path = [...ownerPath, ...history.path.slice(0, depth)];
    const inner = { ...history, path: history.path.slice(depth) };
    if ('oldPath' in inner) inner.oldPath = inner.oldPath.slice(depth);
    // Wrapping or unwrapping another resource as a whole leaves its `where` fields as they are.
    if (inner.path.length === 0 || ('oldPath' in inner && inner.oldPath.length === 0)) continue;
    const where = rewindWhere(site.where, inner);
    const reached = site.path ? site.path.length === path.length && narrow(site.path, path) : path;
    if (reached && where !== site.where) sites.push({ path: reached, where });
  }
  return sites;
}

/** Returns `where` itself if the operation touches none of its fields. */
function rewindWhere(where: readonly Condition[], history: FieldHistory): readonly Condition[] {
  const older = where.map((condition): Condition => {
    const { keys, values } = condition;
    if (history.kind === 'added' || !narrow(keys, history.path)) return condition;
    if (history.kind === 'mapped') {
      return keys.length === history.path.length
        ? { keys, values: values.flatMap(history.oldValues) }
        : condition;
    }
    const head = history.oldPath.map((segment, at) => (segment === EVERY ? (keys[at] as Key) : segment));
    const moved = [...head, ...keys.slice(history.path.length)];
    return isKeys(moved) ? { keys: moved, values } : condition;
  });
  return older.every((condition, index) => condition === where[index]) ? where : older;
}

/** Whether every object that meets the conditions of `inner` also meets those of `outer`. */
function covers(outer: Site, inner: Site): boolean {
  return outer.where.every((a) =>
    inner.where.some((b) => samePath(a.keys, b.keys) && commonValues(b, a) === b.values.length),
  );
}

function excludes(one: Site, other: Site): boolean {
  return one.where.some((a) => other.where.some((b) => samePath(a.keys, b.keys) && commonValues(a, b) === 0));
}

function commonValues(a: Condition, b: Condition): number {
  return a.values.filter((value) => b.values.some((each) => each.equals(value))).length;
}
