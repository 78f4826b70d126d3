import { cached } from '../../../core/openapi/cached.js';
import type { DocumentedEndpoint } from '../../../core/openapi/endpoints.js';
import { weightOf } from '../comparison/mismatch.js';
import type { Traced } from '../comparison/trace.js';
import { type Attempt, findExample, type Passage } from './example.js';
import type { Description, Example, Severity } from './finding.js';

/** Of one cause, this many endpoints get an example, and this many are tried before giving up. */
const MAX_EXAMPLES = 10;
const MAX_FRUITLESS = 3;

/** One cause on one endpoint. Its severity is given, or follows from a mismatch and its example. */
export interface Occurrence {
  readonly endpoint: DocumentedEndpoint;
  readonly description: Description;
  readonly evidence: Severity | { readonly traced: Traced; readonly passage: Passage };
}

export interface Judged extends Occurrence {
  readonly severity: Severity;
  readonly example: Example | undefined;
}

/** Occurrences, grouped by their cause. */
export class Causes {
  readonly #byCause = new Map<string, Map<string, Occurrence>>();

  get all(): Occurrence[][] {
    return [...this.#byCause.values()].map((occurrences) => [...occurrences.values()]);
  }

  /** Several statuses and media types of an endpoint may show the same thing, and count once. */
  add(occurrence: Occurrence): void {
    const occurrences = cached(this.#byCause, causeOf(occurrence.description), () => new Map());
    const known = occurrences.get(placeOf(occurrence));
    if (!known || weight(occurrence) > weight(known)) occurrences.set(placeOf(occurrence), occurrence);
  }

  has(occurrence: Occurrence): boolean {
    return this.#byCause.get(causeOf(occurrence.description))?.has(placeOf(occurrence)) === true;
  }
}

function placeOf({ endpoint, description }: Occurrence): string {
  return `${endpoint.method} ${endpoint.path} ${description.field}`;
}

function weight({ evidence }: Occurrence): number {
  return typeof evidence === 'string' ? 0 : weightOf([evidence.traced.mismatch]);
}

export function causeOf({ kind, direction, message }: Description): string {
  return `${kind} ${direction} ${message}`;
}

/** Looks for examples of one cause, and from the outcome gives it a severity. The simplest occurrences come first. */
export async function judge(occurrences: readonly Occurrence[]): Promise<Judged[]> {
  const depth = ({ evidence }: Occurrence): number =>
    typeof evidence === 'string' ? 0 : evidence.traced.hops.length;
  const sorted = occurrences.toSorted((a, b) => weight(b) - weight(a) || depth(a) - depth(b));
  const attempts: Attempt[] = [];
  for (const { evidence } of sorted.slice(0, MAX_EXAMPLES)) {
    if (typeof evidence === 'string' || !/^(definite|possible)$/.test(evidence.traced.mismatch.certainty))
      break;
    if (attempts.filter((each) => typeof each === 'string').length === MAX_FRUITLESS) break;
    attempts.push(await findExample(evidence.traced, evidence.passage));
  }
  const isError =
    attempts.some((each) => typeof each === 'object') ||
    sorted.some((occurrence) => standsWithoutExample(occurrence, attempts.includes('passed')));
  return sorted.map((occurrence, at) => {
    const attempt = attempts[at];
    return {
      ...occurrence,
      severity: isError ? 'error' : 'warning',
      example: typeof attempt === 'object' ? attempt : undefined,
    };
  });
}

/**
 * The model can allow more values than there are: after some changes, beside an opaque keyword, and where it had to
 * pick a branch. There, a mismatch that valid messages failed to show is only a warning.
 */
function standsWithoutExample({ evidence }: Occurrence, hasPassed: boolean): boolean {
  if (typeof evidence === 'string') return evidence === 'error';
  const { mismatch, hops, isGuess } = evidence.traced;
  const variants = [...hops.map(({ sent }) => sent), mismatch.variant];
  // In a form, an object cannot be sent with none of its fields.
  const needsEmptyObject = mismatch.kind === 'required' && mismatch.variant.isText && hops.length > 2;
  const isLoose =
    isGuess || needsEmptyObject || variants.some(({ isLoose, opaque }) => isLoose || opaque?.length);
  // No validator rejects a body that is ignored.
  const isBeyondValidation = mismatch.kind === 'removed-field';
  return mismatch.certainty === 'definite' && (isBeyondValidation || !(isLoose && hasPassed));
}
