import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { fieldOf } from '../../../core/openapi/schema.js';
import { Comparison } from '../comparison/comparison.js';
import { type Traced, Tracer } from '../comparison/trace.js';
import { quoted } from '../comparison/words.js';
import type { Acceptances } from './accept.js';
import { causeOf, type Occurrence } from './causes.js';
import { Counterparts } from './counterpart.js';
import { describeMismatch } from './describe.js';
import type { Passage } from './example.js';
import type { Description } from './finding.js';
import { concernsPatch } from './patches.js';
import type { Reshaping, Translator } from './translation.js';

/** Finds all that can break on the endpoints of one old document. */
export class EndpointChecker {
  readonly #counterparts: Counterparts;
  readonly #comparisons = { request: new Comparison('request'), response: new Comparison('response') };
  readonly #tracers = { request: new Tracer('request'), response: new Tracer('response') };

  constructor(
    older: OpenApiDocument,
    newest: OpenApiDocument,
    private readonly translator: Translator,
    private readonly acceptances: Acceptances,
  ) {
    this.#counterparts = new Counterparts(older, newest, translator);
  }

  *check(endpoint: DocumentedEndpoint): Generator<Occurrence> {
    for (const { passages, problems } of this.#counterparts.pairsOf(endpoint)) {
      for (const { severity, ...description } of problems)
        yield { endpoint, description, evidence: severity };
      for (const passage of passages) {
        const { direction } = passage.sender;
        const found = this.#mismatches(passage, passage.reshaping);
        if (passage.isPatched) {
          // The documents do not say that a patch may name every field, so this is no error.
          for (const traced of found.filter(concernsPatch))
            yield { endpoint, description: this.#inPatch(traced), evidence: 'warning' };
          continue;
        }
        // A message that the changes pass by has all the breaks that they mend elsewhere. Those are one cause.
        const { missed } = passage;
        const unmended = found.length > 0 && missed && this.#causes(passage, missed.reshaping);
        for (const traced of found) {
          const plain = describeMismatch(traced, direction);
          const description =
            unmended && !unmended.has(causeOf(plain))
              ? missed.describe(traced)
              : this.#withHint(plain, traced);
          yield { endpoint, description, evidence: { traced, passage } };
        }
      }
    }
  }

  #inPatch(traced: Traced): Description {
    const plain = describeMismatch(traced, 'request');
    return this.#withHint({ ...plain, hint: 'A patch may name this field.' }, traced);
  }

  /** A field that nothing has edited here, although a change names it, is often on a forgotten endpoint. */
  #withHint(description: Description, { hops }: Traced): Description {
    const { sent, key } = hops.at(-1) ?? {};
    const isUntouched = description.in === 'body' && hops.length > 1 && sent?.origin === undefined;
    const change = isUntouched && key !== undefined && this.translator.changeNaming(key);
    if (!change) return description;
    return {
      ...description,
      hint: `The change ${quoted(change)} has this field, but does not reach this place.`,
    };
  }

  #causes(passage: Passage, reshaping: Reshaping): Set<string> {
    const { direction } = passage.sender;
    return new Set(
      this.#mismatches(passage, reshaping).map((traced) => causeOf(describeMismatch(traced, direction))),
    );
  }

  #mismatches({ sender, receiver }: Passage, reshaping: Reshaping): Traced[] {
    const { schema, failures } = reshaping.apply(sender.asSeenByEngine);
    const root = this.#comparisons[sender.direction].compare(schema, receiver.schema);
    const traced = this.#tracers[sender.direction].trace(root, (hops) => this.acceptances.standingOf(hops));
    return [...failures, ...traced.flatMap(withRemovedBody)];
  }
}

/** A service that ignores one field may still do the job, but not one that ignores all that it is sent. */
function withRemovedBody(traced: Traced): Traced[] {
  const { mismatch, hops } = traced;
  if (mismatch.kind !== 'removed-field' || hops.length > 1) return [traced];
  const variants = mismatch.variant.properties?.get('body')?.schema.variants ?? [];
  const isEmpty = variants.every((each) => each.properties?.size === 0 && !fieldOf(each, ''));
  return isEmpty ? [] : [{ ...traced, mismatch: { ...mismatch, certainty: 'definite' } }];
}
