import type { Key } from './json/key.js';
import type { History } from './operations/operation.js';
import { EVERY, isKeys, type Path, type Step, samePath, sameStep, sharedLength } from './path.js';
import { type Condition, describeSite, type Site } from './site.js';

/*
 * `at` and `where` describe the newest shape. To find a resource in an older one, its sites are taken
 * back through each later operation. `owners` are the sites of the resource that the operation edits.
 */

/** Where `sites` were before an operation. Returns `sites` itself if the operation did not affect them. */
export function rewind(sites: readonly Site[], owners: readonly Site[], history: History): readonly Site[] {
  const isOwn = sites === owners;
  // Innermost first, as the paths of inner owners run through fields that outer ones rename.
  const inward = owners.toSorted((a, b) => (b.path?.length ?? -1) - (a.path?.length ?? -1));
  let older = sites.flatMap((site) => rewindConditions(site, isOwn ? [site] : owners, history));
  for (const owner of inward) {
    older = older.flatMap((site) => {
      if (!site.path) return site;
      return rewindPath(site.path, owner, history, isOwn).map((path) =>
        path === site.path ? site : { path, where: site.where },
      );
    });
  }
  if (older.length === sites.length && older.every((site, index) => site === sites[index])) return sites;
  return [...new Map(older.map((site) => [describeSite(site), site])).values()];
}

function rewindPath(path: Path, owner: Site, history: History, isOwn: boolean): Path[] {
  if (history.kind === 'mapped') return [path];
  // An owner found by `where` may be any object along the path.
  const bases = owner.path ? [owner.path] : [[], ...path.map((_, index) => path.slice(0, index + 1))];
  const older: Path[] = [];
  let stays = true;
  for (const base of bases) {
    // A resource that was unwrapped is still where it was.
    if (isOwn && base.length === path.length) continue;
    const field = [...base, ...history.path];
    const reached = narrow(path, field);
    if (!reached) continue;
    const isCertain = owner.where.length === 0 && samePath(reached, path);
    if (isCertain && history.kind !== 'copied') stays = false;
    if (history.kind === 'added') continue;
    const stem = sharedLength(history.path, history.oldPath);
    const head = reached.slice(0, base.length + stem);
    older.push([...head, ...history.oldPath.slice(stem), ...reached.slice(field.length)]);
  }
  return stays ? [path, ...older] : older;
}

/** The part of what `path` finds that lies at or under `prefix`, if any. */
function narrow(path: Path, prefix: Path): Path | undefined {
  if (prefix.length > path.length) return undefined;
  const meets = prefix.every((step, at) => step === EVERY || path[at] === EVERY || sameStep(step, path[at]));
  return meets ? path.map((step, at): Step => (step === EVERY ? (prefix[at] ?? step) : step)) : undefined;
}

function rewindConditions(site: Site, owners: readonly Site[], history: History): Site[] {
  if (site.where.length === 0 || history.kind === 'added') return [site];
  const sites: Site[] = [];
  let stays = true;
  for (const owner of owners) {
    const isSameObject = owner === site || !owner.path;
    const shared = isSameObject ? sameObject(site, owner, history) : undefined;
    if (shared) sites.push(shared);
    if (shared && history.kind !== 'copied' && covers(owner, site)) stays = false;
    if (owner.path) sites.push(...underOwner(site, owner.path, history, owner === site ? 1 : 0));
  }
  return stays ? [site, ...sites] : sites;
}

/** The older form of those objects that are found by both `site` and `owner`, if it differs. */
function sameObject(site: Site, owner: Site, history: History): Site | undefined {
  if (rewindWhere(site.where, history) === site.where || excludes(site, owner)) return undefined;
  const where = covers(owner, site) ? site.where : [...site.where, ...owner.where];
  return { path: site.path, where: rewindWhere(where, history) };
}

/** The older form of objects at or under `ownerPath` whose marks the operation reaches, as in `data.*.kind`. */
function underOwner(site: Site, ownerPath: Path, history: History, firstDepth: number): Site[] {
  const sites: Site[] = [];
  const stem = 'oldPath' in history ? sharedLength(history.path, history.oldPath) : history.path.length;
  for (let depth = firstDepth; depth <= stem; depth++) {
    const path = [...ownerPath, ...history.path.slice(0, depth)];
    const inner = { ...history, path: history.path.slice(depth) };
    if ('oldPath' in inner) inner.oldPath = inner.oldPath.slice(depth);
    // Wrapping or unwrapping another resource as a whole leaves its marks as they are.
    if (inner.path.length === 0 || ('oldPath' in inner && inner.oldPath.length === 0)) continue;
    const where = rewindWhere(site.where, inner);
    const reached = site.path ? site.path.length === path.length && narrow(site.path, path) : path;
    if (reached && where !== site.where) sites.push({ path: reached, where });
  }
  return sites;
}

/** Returns `where` itself if the operation touches none of its fields. */
function rewindWhere(where: readonly Condition[], history: History): readonly Condition[] {
  const older = where.map((condition): Condition => {
    const { keys, values } = condition;
    if (history.kind === 'added' || !narrow(keys, history.path)) return condition;
    if (history.kind === 'mapped') {
      return keys.length === history.path.length
        ? { keys, values: values.flatMap(history.oldValues) }
        : condition;
    }
    const head = history.oldPath.map((step, at) => (step === EVERY ? (keys[at] as Key) : step));
    const moved = [...head, ...keys.slice(history.path.length)];
    return isKeys(moved) ? { keys: moved, values } : condition;
  });
  return older.every((condition, index) => condition === where[index]) ? where : older;
}

/** Whether all that meets the conditions of `inner` meets those of `outer`. */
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
