import { parseTarget, type Target } from '../../http/target.js';
import { Body } from '../shape/body.js';
import { FORMATS } from '../shape/formats/table.js';
import { Caller, type EvaluationListener } from './caller.js';
import type { Snapshot } from './snapshot.js';

/**
 * Whom a payload is for, in `gate.shapeFor`.
 *
 * @example
 * const recipient: Recipient = { consumer: 'acme-corp', attributes: { plan: 'free' } };
 * await gate.shapeFor(recipient, 'widget', { display_name: 'Bolt' });
 */
export interface Recipient {
  /** By default, the version that a request from `consumer` would get if it named none. */
  version?: string;
  /** The consumer's key. */
  consumer?: string;
  /** Further attributes for rules to see. */
  attributes?: Record<string, unknown>;
}

const ROOT = parseTarget('/') as Target;

/** Reshapes a body that the service sends on its own, such as a webhook's, for its recipient's version. */
export async function shapePayload(
  snapshot: Snapshot,
  to: string | Recipient,
  resource: string,
  bytes: Buffer,
  listener?: EvaluationListener,
): Promise<Buffer> {
  const { changes, versions, config } = snapshot;
  const endpoint = changes.payload(resource, /^\s*\[/.test(bytes.toString('utf8', 0, 1024)));
  if (!endpoint) {
    throw new RangeError(
      `Unknown resource ${JSON.stringify(resource)}. The config has: ${[...changes.resources.keys()].join(', ')}.`,
    );
  }
  const caller = callerOf(snapshot, typeof to === 'string' ? recipientOf(snapshot, to) : to);
  if (listener) caller.onEvaluation(listener);
  const { version, requestMetadata } = caller;
  const plan = endpoint.plan(
    version?.index ?? -1,
    versions?.catalogue.newest.index ?? -1,
    caller.flagsOff(endpoint),
  );
  const program = plan?.response(200);
  if (!program) return bytes;
  const call = {
    version: version?.label,
    method: 'POST',
    path: '/',
    status: 200,
    context: requestMetadata.context,
  };
  return (await new Body(bytes, FORMATS.json, config.limits).reshape(program, call)).bytes;
}

/**
 * Reads `text` as a version or as a consumer's key. A bare number, and any name in the `list` scheme, is a key unless it is a listed version.
 */
function recipientOf({ versions }: Snapshot, text: string): Recipient {
  const catalogue = versions?.catalogue;
  const mustBeListed = /^\d+$/.test(text) || catalogue?.scheme.name === 'list';
  const isVersion = mustBeListed ? catalogue?.find(text) : catalogue?.ask(text);
  return isVersion ? { version: text } : { consumer: text };
}

function callerOf(snapshot: Snapshot, { version, consumer, attributes }: Recipient): Caller {
  const { versions, config } = snapshot;
  const [keyAttribute] = config.context.key;
  const caller = new Caller(snapshot, {
    method: 'POST',
    target: ROOT,
    headers: {},
    address: consumer ?? 'unknown',
    body: undefined,
    attributes: { ...(keyAttribute !== undefined && { [keyAttribute]: consumer }), ...attributes },
  });
  if (version === undefined) {
    const refusal = versions && caller.resolveVersion(versions);
    if (refusal) throw new RangeError(refusal.message);
    return caller;
  }
  const asked = versions?.catalogue.ask(version);
  if (!asked?.version) throw new RangeError(`Version ${JSON.stringify(version)} is not supported.`);
  caller.version = asked.version;
  caller.requestMetadata.context.apiVersion = asked.normalised;
  return caller;
}
