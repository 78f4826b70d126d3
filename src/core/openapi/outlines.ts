import type { FieldHistory } from '../shape/field-history.js';
import { Key } from '../shape/json/key.js';
import { EVERY } from '../shape/path.js';
import type { BranchTest, Case, Outline, Site } from '../shape/site.js';
import { distinguish } from './branch-tests.js';
import { cached, identityOf } from './cached.js';
import { EarlierSchemas, isNamed } from './earlier-schemas.js';
import { childrenOf, fieldOf, type Schema, type Variant } from './schema.js';
import { DerivedSchema, type Survey } from './survey.js';

const ITSELF: Site = { path: [], where: [] };

/** Makes the outlines of one document. Each is made once, so that a recursive schema gives a finite graph. */
export class Outlines {
  readonly #outlines = new Map<string, Map<Schema, SchemaOutline>>();
  readonly #merged = new Map<string, Schema>();
  readonly #earlier = new WeakMap<FieldHistory, EarlierSchemas>();

  constructor(readonly survey: Survey) {}

  /** Where instances of the schema `name` are, in a value of `schema`. */
  of(schema: Schema, name: string): SchemaOutline {
    const known = cached(this.#outlines, name, () => new Map());
    return cached(known, schema, () => new SchemaOutline(schema, name, this));
  }

  earlier(history: FieldHistory): EarlierSchemas {
    return cached(this.#earlier, history, () => new EarlierSchemas(this.survey, history));
  }

  /** The union of `schemas`, taken to hold what the first does. */
  merged(first: Schema, others: readonly Schema[]): Schema {
    const parts = [...new Set([first, ...others])];
    if (parts.length === 1) return first;
    const variants = (): Variant[] => [...new Set(parts.flatMap((each) => each.variants))];
    return cached(this.#merged, identityOf(parts), () => new DerivedSchema(first, variants));
  }
}

export class SchemaOutline implements Outline {
  readonly id = identityOf([this]);
  #cases: readonly Case[] | undefined;

  constructor(
    private readonly schema: Schema,
    readonly schemaName: string,
    private readonly outlines: Outlines,
  ) {}

  get valueId(): string {
    return identityOf([this.schema]);
  }

  get canNest(): boolean {
    return this.outlines.survey.isRecursive(this.schemaName);
  }

  get cases(): readonly Case[] {
    this.#cases ??= this.schema.variants.flatMap((variant) => this.#caseOf(variant) ?? []);
    return this.#cases;
  }

  /** The other branches here that nothing tells from the resource, and that are therefore taken for it. */
  get lookAlikes(): Variant[] {
    const { variants } = this.schema;
    const sought = variants.filter((each) => isNamed(each, this.schemaName));
    const looksLike = (rival: Variant, variant: Variant): boolean => {
      const { tests, isSure } = distinguish(variant, rival);
      return !isSure && tests.length === 0;
    };
    return variants.filter(
      (rival) => !sought.includes(rival) && sought.some((each) => looksLike(rival, each)),
    );
  }

  seeking(schemaName: string): Outline {
    return this.outlines.of(this.schema, schemaName);
  }

  before(owners: readonly Site[], history: FieldHistory): Outline {
    const earlier = this.outlines.earlier(history);
    // All outlines of a resource seek the same schema, which is to be taken back only once.
    const byName = new Map(owners.map((owner) => [owner.outline?.schemaName ?? owner, owner]));
    const inward = [...byName.values()].sort((a, b) => (b.path?.length ?? -1) - (a.path?.length ?? -1));
    const schema = inward.reduce((each, owner) => earlier.of(each, owner), this.schema);
    return this.outlines.of(schema, this.schemaName);
  }

  #caseOf(variant: Variant): Case | undefined {
    const { schemaName: name, outlines } = this;
    if (variant.type === 'null' && this.schema.variants.length > 1) return undefined;
    const isSought = isNamed(variant, name);
    const members = childrenOf(variant).filter(([, child]) => outlines.survey.holds(child, name));
    if (!isSought && members.length === 0) return undefined;

    const tests = new Map<string, BranchTest>();
    const peers: Variant[] = [];
    for (const rival of this.schema.variants) {
      const isMistakable = isSought && !isNamed(rival, name);
      const differs = ([key, child]: (typeof members)[number]): boolean =>
        key === undefined ? childrenOf(rival).length > 0 : (memberOf(rival, key) ?? child) !== child;
      if (rival === variant || !(isMistakable || members.some(differs))) continue;
      const distinction = distinguish(variant, rival);
      // A branch that cannot be ruled out here may still be told apart further down.
      if (!distinction.isSure) peers.push(rival);
      if (!distinction.isSure && !isMistakable) continue;
      for (const test of distinction.tests)
        tests.set(JSON.stringify([test.keys[0]?.text, test.condition, test.isNegated]), test);
    }
    const sites = members.map(([key, child]): Site => {
      const schema = outlines.merged(
        child,
        peers.flatMap((peer) => memberOf(peer, key) ?? []),
      );
      const outline = outlines.of(schema, name);
      if (key !== undefined) return { path: [new Key(key)], where: [], outline };
      const declared = [...(variant.properties?.keys() ?? [])].map((each) => new Key(each));
      return { path: [EVERY], where: [], outline, declared };
    });
    return { tests: [...tests.values()], sites: isSought ? [ITSELF, ...sites] : sites };
  }
}

/** The schema of a member. `key` is undefined for every item, or every field of a map. */
function memberOf(variant: Variant, key: string | undefined): Schema | undefined {
  return key === undefined ? (variant.items ?? variant.additional) : fieldOf(variant, key)?.schema;
}
