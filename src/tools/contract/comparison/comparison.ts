import { cached, identityOf } from '../../../core/openapi/cached.js';
import { ANY, NEVER, type Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { MADE_UP } from '../effects/variants.js';
import { hasOtherTag, likeness, mayOverlap, splitByTag } from './branches.js';
import { compareContainers } from './containers.js';
import { HARMLESS, type Mismatch, weightOf } from './mismatch.js';
import { compareScalar } from './scalars.js';
import { asParsed, compareLoneStyle } from './styles.js';
import { takes } from './text.js';
import { listed, typeWords } from './words.js';

/** A node of the comparison's graph: two schemas, two lists or objects, or a choice between branches. */
export class Pair {
  readonly mismatches: Mismatch[] = [];
  /** For two lists or objects, `step` leads to a field, or to every item if it is undefined. */
  readonly edges: { readonly step?: string | undefined; readonly pair: Pair }[] = [];
  readonly parents: Pair[] = [];
  /** That of the worst mismatch here or below. For a choice, that of the best branch. */
  weight = 0;

  constructor(
    readonly of:
      | { readonly kind: 'schemas'; readonly sent: Schema; readonly accepted: Schema }
      | { readonly kind: 'containers'; readonly sent: Variant; readonly accepted: Variant }
      | { readonly kind: 'choice' },
  ) {}

  link(pair: Pair, step?: string): void {
    this.edges.push({ step, pair });
    pair.parents.push(this);
  }
}

/**
 * Compares schemas for one direction. Each two schemas are compared once, however many endpoints and cycles
 * lead to them, so the time grows with the size of the documents.
 */
export class Comparison {
  readonly #pairs = new Map<string, Pair>();
  #unsettled: Pair[] = [];
  #forRivals: Comparison | undefined;

  constructor(
    readonly direction: Direction,
    private readonly checksRivals = true,
  ) {}

  compare(sent: Schema, accepted: Schema): Pair {
    const root = this.#pair({ kind: 'schemas', sent, accepted });
    // The list grows as it is walked. Recursion would overflow the stack on a large document.
    for (const pair of this.#unsettled) {
      const { of } = pair;
      if (of.kind === 'schemas') this.#compareSchemas(pair, of.sent, of.accepted);
      if (of.kind === 'containers') this.#compareContainers(pair, of.sent, of.accepted);
    }
    propagateWeights(this.#unsettled);
    this.#unsettled = [];
    return root;
  }

  #pair(of: Exclude<Pair['of'], { kind: 'choice' }>): Pair {
    return cached(this.#pairs, identityOf([of.sent, of.accepted]), () => this.#add(new Pair(of)));
  }

  #add(pair: Pair): Pair {
    this.#unsettled.push(pair);
    return pair;
  }

  #compareSchemas(pair: Pair, sent: Schema, accepted: Schema): void {
    if (sent === accepted || accepted === ANY) return;
    const possible = sent.variants
      .filter((each) => !each.failure && isSatisfiable(each))
      .flatMap((each) => asParsed(each, accepted.variants));
    const [first] = sent.variants;
    if (first && !sent.variants.some(isSatisfiable)) {
      pair.mismatches.push(undecidedAbout(first, 'no value can fit its schema'));
    }
    const misfits: Variant[] = [];
    for (const variant of possible) {
      const reason = variant.undecided ?? accepted.variants.find((each) => each.undecided)?.undecided;
      const alike = accepted.variants.filter(({ type }) => type === variant.type);
      if (reason) {
        pair.mismatches.push(undecidedAbout(variant, reason));
      } else if (variant.type !== 'object' && variant.type !== 'array') {
        const mismatches = compareScalar(variant, accepted.variants);
        if (!mismatches) misfits.push(variant);
        else
          pair.mismatches.push(
            ...mismatches,
            ...compareLoneStyle(variant, accepted.variants),
            ...alike.flatMap((each) => this.#ambiguities(variant, each)),
          );
      } else if (alike.length === 0) {
        misfits.push(variant);
      } else {
        for (const part of splitByTag(variant, alike)) this.#chooseBranch(pair, part, alike, possible);
      }
    }
    const [misfit] = misfits;
    if (!misfit) return;
    pair.mismatches.push({
      kind: misfits.every(({ type }) => type === 'null') ? 'null' : 'type',
      certainty: 'definite',
      variant: misfit,
      sent: typeWords(misfits) + (misfit.isText && !accepted.variants[0]?.isText ? ' as text' : ''),
      accepted: typeWords(accepted.variants),
    });
  }

  /** Links `pair` to the branches that may be meant for `sent`. `siblings` are all that is sent there. */
  #chooseBranch(pair: Pair, sent: Variant, branches: readonly Variant[], siblings: readonly Variant[]): void {
    const tagged = branches.filter((branch) => !hasOtherTag(sent, branch));
    const namesakes = (tagged.length > 0 ? tagged : branches).filter(
      ({ name }) => name && name === sent.name,
    );
    const origins = new Set(
      siblings.filter(({ type }) => type === sent.type).map((each) => each.origin ?? each),
    );
    const isOneToOne = branches.length === 1 && origins.size === 1;
    // A branch that kept its name is meant for its namesake, although it may happen to take other objects too.
    // An object that a change makes up was never a branch, so it may be meant for any.
    const unclaimed = tagged.filter(
      (branch) =>
        !branch.name || sent.origin === MADE_UP || !siblings.some(({ name }) => name === branch.name),
    );
    const candidates = isOneToOne ? branches : namesakes.length > 0 ? namesakes : unclaimed;
    if (candidates.length === 0) {
      pair.mismatches.push({
        kind: 'branch',
        certainty: 'definite',
        variant: sent,
        sent: sent.name ?? 'another kind of object',
        accepted: listed(branches.map(({ name }) => name ?? 'an object without a name')),
      });
      return;
    }
    const holder = candidates.length > 1 ? this.#add(new Pair({ kind: 'choice' })) : pair;
    if (holder !== pair) pair.link(holder);
    for (const accepted of candidates.toSorted((a, b) => likeness(sent, b) - likeness(sent, a)))
      holder.link(this.#pair({ kind: 'containers', sent, accepted }));
  }

  #compareContainers(pair: Pair, sent: Variant, accepted: Variant): void {
    const { mismatches, children } = compareContainers(sent, accepted, this.direction);
    pair.mismatches.push(...mismatches, ...this.#ambiguities(sent, accepted));
    for (const { step, ...schemas } of children) pair.link(this.#pair({ kind: 'schemas', ...schemas }), step);
  }

  /** `oneOf` rejects a value that fits two branches. That is new unless the sender's `oneOf` has such a branch too. */
  #ambiguities(sent: Variant, accepted: Variant): Mismatch[] {
    if (!this.checksRivals || !accepted.rivals?.length || !mayOverlap(sent, accepted)) return [];
    this.#forRivals ??= new Comparison(this.direction, false);
    const isExcluded = (rival: Schema): boolean =>
      (sent.rivals ?? []).some(
        (own) => (this.#forRivals as Comparison).compare(rival, own).weight <= HARMLESS,
      );
    const fitting = { ...sent, values: sent.values?.filter((value) => takes(accepted, value, sent)) };
    const overlaps = (rival: Schema): boolean => rival.variants.some((each) => mayOverlap(fitting, each));
    if (!accepted.rivals.some((rival) => overlaps(rival) && !isExcluded(rival))) return [];
    const words = { sent: 'a value that fits two branches of oneOf', accepted: 'a fit for exactly one' };
    return [{ kind: 'ambiguous-branch', certainty: 'possible', variant: sent, ...words }];
  }
}

/** Weights only rise, so this ends on cycles too, and a cycle without a mismatch stays at 0. */
function propagateWeights(pairs: readonly Pair[]): void {
  const queue = pairs.toReversed();
  for (const pair of queue) {
    const below = pair.edges.map((edge) => edge.pair.weight);
    const weight =
      pair.of.kind === 'choice'
        ? below.reduce((a, b) => Math.min(a, b))
        : below.reduce((a, b) => Math.max(a, b), weightOf(pair.mismatches));
    if (weight <= pair.weight) continue;
    pair.weight = weight;
    for (const parent of pair.parents) queue.push(parent);
  }
}

/** Merging `allOf` with a union leaves combinations that contradict themselves. */
function isSatisfiable({ properties }: Variant): boolean {
  for (const { schema, isRequired } of properties?.values() ?? [])
    if (isRequired && (schema === NEVER || schema.variants.length === 0)) return false;
  return true;
}

function undecidedAbout(variant: Variant, reason: string): Mismatch {
  return { kind: 'undecided', certainty: 'undecidable', variant, sent: reason };
}
