import type { Change, CompiledChange } from './change.js';
import { HeadProgram } from './head/program.js';
import {
  type BodyProgram,
  type Chain,
  compileRequest,
  compileResponse,
  type PlacedOperation,
  place,
  type SitesByResource,
} from './program.js';
import type { Direction } from './resource.js';
import { changesFor, documentedStatuses, namedStatuses, sitesFor } from './statuses.js';

/** From heap profiles of long histories, in which each step has a pass and a finder of its own. */
const BYTES_PER_STEP_OR_SITE = 1700;
/** This covers a change's edits to the head. */
const BYTES_PER_CHANGE = 400;

/** Where resources are in the request and the response of an endpoint. */
export interface Bodies extends Readonly<Record<Direction, SitesByResource>> {
  readonly isPatch: boolean;
}

/** How to translate between one caller and one upstream on one endpoint. */
export class Plan {
  /** The changes that edit the body of the request or of some response, oldest first. */
  readonly changes: readonly Change[];
  readonly head: HeadProgram | undefined;
  readonly request: BodyProgram | undefined;
  readonly reshapesResponses: boolean;
  /** Response programs by status (404) or class of status (2), as the changes name them. */
  readonly #responses = new Map<number, BodyProgram | undefined>();

  constructor(
    readonly chain: Chain,
    private readonly bodies: Bodies,
    /** Eight hex digits that identify the chain's content, for ETags. */
    readonly tag: string,
  ) {
    this.request = compileRequest(inDirection(chain, 'request'), bodies.request, bodies.isPatch);
    for (const status of new Set([...namedStatuses(chain), ...documentedStatuses(bodies.response)])) {
      const part = inDirection(changesFor(chain, status), 'response');
      this.#responses.set(
        Number.parseInt(status, 10),
        compileResponse(part, sitesFor(bodies.response, status)),
      );
    }
    this.head = HeadProgram.of(chain.applied);
    this.reshapesResponses = [...this.#responses.values()].some(Boolean);
    const used = new Set([this.request, ...this.#responses.values()].flatMap((each) => each?.changes ?? []));
    this.changes = chain.applied.map(({ change }) => change).filter((change) => used.has(change));
  }

  /** About how much memory it keeps. */
  estimateBytes(): number {
    const { applied, later } = this.chain;
    const programs = [this.request, ...this.#responses.values()];
    const steps = programs.flatMap((program) => program?.groups.flat() ?? []);
    const sites = [...new Set(steps.map(({ sites }) => sites))].flat();
    return (
      (steps.length + sites.length) * BYTES_PER_STEP_OR_SITE +
      (applied.length + later.length) * BYTES_PER_CHANGE
    );
  }

  response(status: number): BodyProgram | undefined {
    return this.#responses.get(this.#responses.has(status) ? status : Math.floor(status / 100));
  }

  /** The operations on the request's body, or on that of a response with `status`, newest first. */
  operations(status?: number): PlacedOperation[] {
    const { chain, bodies } = this;
    if (status === undefined) return place(inDirection(chain, 'request'), bodies.request);
    const name = this.#responses.has(status) ? `${status}` : `${Math.floor(status / 100)}xx`;
    return place(inDirection(changesFor(chain, name), 'response'), sitesFor(bodies.response, name));
  }
}

function inDirection({ applied, later }: Chain, direction: Direction): Chain {
  const applies = ({ directions }: CompiledChange): boolean => directions.includes(direction);
  return { applied: applied.filter(applies), later: later.filter(applies) };
}
