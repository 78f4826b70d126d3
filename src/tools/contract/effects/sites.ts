import { cached, identityOf } from '../../../core/openapi/cached.js';
import type { Schema, Variant } from '../../../core/openapi/schema.js';
import type { Effect, EffectCondition } from '../../../core/shape/effect.js';
import type { Key } from '../../../core/shape/json/key.js';
import { EVERY } from '../../../core/shape/path.js';
import { describeSite, type Site } from '../../../core/shape/site.js';
import { sortBy } from './conditions.js';
import { memberOf, replaced } from './members.js';
import { rewritten, withChildren } from './paths.js';
import { containersIn, isContainer, Reach } from './reach.js';
import { rewriteBy } from './table.js';
import type { Medium, Rewrite } from './variants.js';

/** Some values of a variant, and the sites that hold for them. */
type Part = [Variant, readonly Site[]];

/**
 * Applies effects wherever a resource is in a schema: for schemas what Finder and EditPass are for bodies.
 * Results are kept, so a schema that many endpoints share is rewritten once. One without the resource stays itself.
 */
export class SchemaPass {
  readonly #rewrite: Rewrite;
  readonly #schemas = new Map<string, Schema>();
  readonly #variants = new Map<string, readonly Variant[]>();
  readonly #reach = new Map<string, Reach>();

  constructor(
    effects: readonly Effect[] | Rewrite,
    private readonly medium: Medium,
  ) {
    this.#rewrite = typeof effects === 'function' ? effects : rewriteBy(effects, medium);
  }

  /** The paths of `sites` start at `schema`. */
  apply(schema: Schema, sites: readonly Site[]): Schema {
    const live = sites.filter((site) => site.path || this.#mayHold(schema, site));
    if (live.length === 0) return schema;
    const where = [...new Set(live.map(describe))].join('\n');
    return cached(this.#schemas, `${identityOf([schema])} ${where}`, () =>
      rewritten(schema, (variant) =>
        cached(this.#variants, `${identityOf([variant])} ${where}`, () => this.#visit(variant, live)),
      ),
    );
  }

  #mayHold(schema: Schema, site: Site): boolean {
    if (!isContainer(schema)) return false;
    const firstKey = site.where[0]?.keys[0] as Key;
    const isMarked = (variant: Variant): boolean =>
      memberOf(variant, firstKey) !== undefined &&
      sortBy(variant, conditionsOf(site), this.medium)[0].length > 0;
    return cached(this.#reach, describe(site), () => new Reach(isMarked, containersIn)).has(schema);
  }

  /** As in the engine, a resource is recognised before anything is edited, and inner ones are edited first. */
  #visit(variant: Variant, sites: readonly Site[]): Variant[] {
    if (sites.some(startsOutline))
      return this.#byCase(variant, sites).flatMap(([part, own]) =>
        own.length > 0 ? this.#visit(part, own) : part,
      );
    const found: Variant[] = [];
    let others = [variant];
    for (const site of sites.filter(({ path }) => !path || path.length === 0)) {
      const sorted = others.map((each) => sortBy(each, conditionsOf(site), this.medium));
      found.push(...sorted.flatMap(([fitting]) => fitting));
      others = sorted.flatMap(([, rest]) => rest);
    }
    const inside = (each: Variant): Variant => this.#visitMembers(each, sites);
    return [...found.map(inside).flatMap(this.#rewrite), ...others.map(inside)];
  }

  /** Splits a variant by the cases of outlines that its values fit, and gives each part the sites of those. */
  #byCase(variant: Variant, sites: readonly Site[]): Part[] {
    let parts: Part[] = [[variant, sites.filter((site) => !startsOutline(site))]];
    for (const { tests, sites: added } of sites
      .filter(startsOutline)
      .flatMap(({ outline }) => outline?.cases ?? [])) {
      parts = parts.flatMap(([part, own]): Part[] => {
        let fitting = [part];
        const others: Variant[] = [];
        for (const { isNegated, ...condition } of tests) {
          const sorted = fitting.map((each) => sortBy(each, [condition], this.medium));
          fitting = sorted.flatMap(([yes, no]) => (isNegated ? no : yes));
          others.push(...sorted.flatMap(([yes, no]) => (isNegated ? yes : no)));
        }
        if (fitting.length === 0) return [[part, own]];
        return [
          ...fitting.map((each): Part => [each, [...own, ...added]]),
          ...others.map((each): Part => [each, own]),
        ];
      });
    }
    return parts;
  }

  #visitMembers(variant: Variant, sites: readonly Site[]): Variant {
    let result = withChildren(variant, (child, key) => this.apply(child, sitesBelow(sites, key)));
    // A path may also name one key of a map, or one position of a list.
    const named = sites
      .map(({ path }) => path?.[0])
      .filter((step): step is Key => step !== undefined && step !== EVERY);
    for (const key of new Map(named.map((each) => [each.text, each])).values()) {
      const member = variant.properties?.has(key.text) ? undefined : memberOf(variant, key);
      if (member) result = replaced(result, key, this.apply(member.schema, sitesBelow(sites, key.text)));
    }
    return result;
  }
}

function startsOutline({ path, outline }: Site): boolean {
  return outline !== undefined && path?.length === 0;
}

/** The sites as seen from a member. `key` is undefined for every item, or every other field. */
function sitesBelow(sites: readonly Site[], key: string | undefined): Site[] {
  return sites.flatMap((site) => {
    if (!site.path) return site.skip?.some(({ text }) => text === key) ? [] : site;
    if (site.declared?.some(({ text }) => text === key) && site.path.length > 0) return [];
    const [step, ...path] = site.path;
    return step === EVERY || (step && step.text === key) ? { ...site, path } : [];
  });
}

function conditionsOf({ where }: Site): EffectCondition[] {
  return where.map(({ keys, values }) => ({
    keys,
    condition: values.map(({ encoded }) => JSON.parse(encoded.json)),
  }));
}

const descriptions = new WeakMap<Site, string>();

function describe(site: Site): string {
  return cached(descriptions, site, () => `${describeSite(site)} ${site.skip?.map(({ text }) => text)}`);
}
