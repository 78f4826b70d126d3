import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { fieldOf } from '../../../core/openapi/schema.js';
import { Comparison } from '../comparison/comparison.js';
import { type Traced, trace } from '../comparison/trace.js';
import type { Acceptances } from './accept.js';
import { causeOf, type Occurrence } from './causes.js';
import { Counterparts } from './counterpart.js';
import { describeMismatch, describeUncoveredStatus } from './describe.js';
import type { Passage } from './example.js';
import type { Reshaping, Translator } from './translation.js';

/** Finds all that can break on the endpoints of one old document. */
export class EndpointChecker {
  readonly #counterparts: Counterparts;
  readonly #comparisons = { request: new Comparison('request'), response: new Comparison('response') };

  constructor(
    older: OpenApiDocument,
    newest: OpenApiDocument,
    translator: Translator,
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
        // An error response that holds a resource has all the breaks that the resource's changes mend in a success.
        const unmended = found.length > 0 && passage.ifSuccess && this.#causes(passage, passage.ifSuccess);
        for (const traced of found) {
          const plain = describeMismatch(traced, direction);
          const description =
            unmended && !unmended.has(causeOf(plain)) ? describeUncoveredStatus(traced) : plain;
          yield { endpoint, description, evidence: { traced, passage } };
        }
      }
    }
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
    const traced = trace(root, sender.direction, (hops) => this.acceptances.leadsToEntry(hops));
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
