import { identityOf } from '../../../core/openapi/cached.js';
import type { DocumentedEndpoint, DocumentedResponse } from '../../../core/openapi/endpoints.js';
import { isBarePatch, jsonSchemaIn, requestContent, takesJsonPatch } from '../../../core/openapi/patches.js';
import type { Direction } from '../../../core/shape/resource.js';
import { listed } from '../comparison/words.js';
import { describeUncoveredStatus, describeUnshapedBody } from './describe.js';
import type { MissedChanges, Passage } from './example.js';
import type { Problem, Severity } from './finding.js';
import { answersFor, bodiesOf, bodyFor, mapOfTypes } from './media-types.js';
import { type BodySchema, MessageSchema } from './message.js';
import { doubtAboutJsonPatch, limitsOperations } from './patches.js';
import { formatFor } from './reshaping.js';
import type { Reshaping, Side, Translation } from './translation.js';

const ERROR_STATUSES = Array.from({ length: 200 }, (_, index) => 400 + index);

const OR_ACCEPT = 'or list the route under accept.';

/** Lines up an old endpoint with the one that now serves it: the messages to compare, and what has no counterpart. */
export class EndpointPair {
  readonly passages: Passage[] = [];
  readonly problems: Problem[] = [];

  /** The path parameters of `older` must already have the names that `newer` gives them. */
  constructor(
    private readonly older: Side,
    private readonly newer: Side,
    private readonly translation: Translation,
  ) {
    this.#addRequests();
    this.#addResponses();
    this.#checkSecurity();
    if (translation.doubt) {
      const fix = 'Check it by hand or with examples, then list the route under accept.';
      this.#report('warning', 'undecided', 'request', `nothing can be proved, as ${translation.doubt}.`, fix);
    }
  }

  #addRequests(): void {
    const [was, now] = [this.older.endpoint.body, this.newer.endpoint.body];
    const add = (sent: BodySchema | undefined, accepted: BodySchema | undefined): void => {
      const type = sent?.mediaType ?? accepted?.mediaType;
      this.passages.push({
        sender: new MessageSchema(this.older.document, 'request', this.older.endpoint.parameters, sent),
        receiver: new MessageSchema(this.newer.document, 'request', this.newer.endpoint.parameters, accepted),
        reshaping: this.translation.request(type),
        missed: missedByType(type, 'request', () => this.translation.request(undefined)),
      });
    };
    const [sent, accepted] = [was, now].map((body) =>
      body ? bodiesOf(body.content, body.isRequired).map((each) => ({ ...each, styles: body.styles })) : [],
    ) as [BodySchema[], BodySchema[]];
    if (sent.length === 0 || accepted.length === 0) {
      add(sent[0], accepted[0]);
      return;
    }
    for (const body of sent) {
      const counterpart = bodyFor(this.translation.mediaTypeOf('request', body.mediaType), accepted);
      if (!counterpart) this.#lostMediaType('request', body.mediaType, accepted);
      else if (isBarePatch(this.older.document, this.older.endpoint, body.mediaType))
        this.#addPatch(body, counterpart);
      else add(body, counterpart);
    }
    if (this.passages.length === 0) add(undefined, undefined);
  }

  /** The patch is compared as it is, and the fields that it may name as the changes make them. */
  #addPatch(sent: BodySchema, accepted: BodySchema): void {
    const { older, newer, translation } = this;
    const program =
      takesJsonPatch(older.document, older.endpoint, sent.mediaType) && translation.plan?.request;
    const schemas = [older.document.schemaOf(sent.schema), newer.document.schemaOf(accepted.schema)];
    const doubt = program && doubtAboutJsonPatch(program, schemas);
    if (doubt) this.problems.push(doubt);
    const isEdited = program && schemas.some(limitsOperations);
    const message = ({ document, endpoint }: Side, body: BodySchema | undefined): MessageSchema =>
      new MessageSchema(document, 'request', endpoint.parameters, body);
    this.passages.push({
      sender: message(older, isEdited ? undefined : sent),
      receiver: message(newer, isEdited ? undefined : accepted),
      reshaping: translation.requestHead(),
    });
    const [was, now] = [older, newer].map(({ document, endpoint }) =>
      jsonSchemaIn(requestContent(document, endpoint)),
    );
    if (!was || !now) return;
    this.passages.push({
      sender: message(older, { ...sent, schema: was, isRequired: true }),
      receiver: message(newer, { ...accepted, schema: now }),
      reshaping: translation.request(sent.mediaType),
      isPatched: true,
    });
  }

  #addResponses(): void {
    const [was, now] = [this.older.endpoint.responses, this.newer.endpoint.responses];
    const reached = new Set<string>();
    const unknown = new Set<string>();
    for (const [key, response] of now) {
      const compared = new Set<string>();
      for (const status of statusesOf(key, was, now)) {
        const seenAs = this.translation.statusFor(status);
        const oldKey = keyFor(seenAs, was);
        if (oldKey === undefined) {
          if (key !== 'default' && was.size > 0) unknown.add(key.endsWith('x') ? key : `${seenAs}`);
          continue;
        }
        const treatment = `${oldKey} ${identityOf([this.translation.response(status, undefined)])}`;
        if (compared.has(treatment)) continue;
        compared.add(treatment);
        reached.add(oldKey);
        this.#addResponse(status, was.get(oldKey) as DocumentedResponse, response);
      }
    }
    for (const key of was.keys()) {
      if (!key.startsWith('2') || reached.has(key)) continue;
      const successor = [...unknown].find((each) => /^2\d\d$/.test(each));
      if (successor) unknown.delete(successor);
      this.#lostStatus(key, successor);
    }
    for (const status of unknown) this.#unknownStatus(status);
  }

  #lostStatus(status: string, successor: string | undefined): void {
    const message = `old callers expect the status ${status}, ${successor ? `but now get ${successor}` : 'which they no longer get'}.`;
    const fix = successor
      ? `In a change for the route, write \`status: { from: ${status}, to: ${successor} }\`.`
      : `Let the service answer it again, ${OR_ACCEPT}`;
    this.#report('error', 'status', 'response', message, fix);
  }

  #addResponse(status: number, was: DocumentedResponse, now: DocumentedResponse): void {
    const add = (sent: BodySchema | undefined, accepted: BodySchema | undefined): void => {
      const type = sent?.mediaType ?? accepted?.mediaType;
      const reshaping = this.translation.response(status, type);
      const ifSuccess = status >= 300 ? this.translation.response(200, type) : reshaping;
      this.passages.push({
        sender: new MessageSchema(this.newer.document, 'response', now.headers, sent),
        receiver: new MessageSchema(this.older.document, 'response', was.headers, accepted),
        reshaping,
        missed:
          ifSuccess === reshaping
            ? missedByType(type, 'response', () => this.translation.response(status, undefined))
            : { reshaping: ifSuccess, describe: describeUncoveredStatus },
      });
    };
    const [sent, accepted] = [now, was].map(({ content }) =>
      content.size > 0 ? bodiesOf(content, true) : [],
    ) as [BodySchema[], BodySchema[]];
    const before = this.passages.length;
    const arriving = sent.map((each) => ({
      ...each,
      mediaType: this.translation.mediaTypeOf('response', each.mediaType),
    }));
    for (const body of accepted) {
      const counterparts = answersFor(body, arriving);
      for (const counterpart of counterparts) add(counterpart, body);
      if (sent.length === 0) add(undefined, body);
      else if (counterparts.length === 0) this.#lostMediaType('response', body.mediaType, sent);
      else this.#checkAccept(body.mediaType, sent);
    }
    if (this.passages.length === before) add(undefined, undefined);
  }

  /** A media type that a change renames in the response has to be renamed in `Accept` too. */
  #checkAccept(type: string, now: readonly BodySchema[]): void {
    if (type.includes('*') || bodyFor(this.translation.acceptFor(type), now)) return;
    const types = listed(now.map(({ mediaType }) => mediaType));
    this.#report(
      'warning',
      'media-type',
      'request',
      `old callers may send Accept: ${type}, but the service sends only ${types}.`,
      `In a change for the route, write ${mapOfTypes('Accept', type, (now[0] as BodySchema).mediaType)}.`,
    );
  }

  #unknownStatus(status: string): void {
    const message = `the service may answer ${status}, which the old version does not have.`;
    this.#report(
      'warning',
      'status',
      'response',
      message,
      `Map it with \`status: { from: OLD, to: ${status} }\`, ${OR_ACCEPT}`,
    );
  }

  #lostMediaType(direction: Direction, type: string, now: readonly BodySchema[]): void {
    const others = listed(now.map(({ mediaType }) => mediaType));
    const message =
      direction === 'request'
        ? `old callers may send ${type}, but the service accepts only ${others}.`
        : `old callers may ask for ${type}, but the service sends only ${others}.`;
    const successor = now.find(({ mediaType }) => [type, mediaType].every((each) => /[/+]json$/.test(each)));
    const headers = direction === 'request' ? ['Content-Type'] : ['Content-Type', 'Accept'];
    const fix = successor
      ? `In a change for the route, write ${headers.map((name) => mapOfTypes(name, type, successor.mediaType)).join(' and ')}.`
      : `Let the service support it again, ${OR_ACCEPT}`;
    this.#report('error', 'media-type', direction, message, fix);
  }

  #checkSecurity(): void {
    const now = this.newer.endpoint.security;
    for (const way of this.older.endpoint.security) {
      const arriving = way.map((credential) => this.translation.credentialFor(credential));
      if (now.some((needs) => needs.every((need) => arriving.includes(need)))) continue;
      const message = `old callers may authenticate with ${listed(way, 'and') || 'nothing'}, but the service needs ${listed(now.map((needs) => listed(needs, 'and')))}.`;
      this.#report('warning', 'security', 'request', message, fixCredentials(arriving, now));
    }
  }

  #report(
    severity: Severity,
    kind: Problem['kind'],
    direction: Direction,
    message: string,
    fix: string,
  ): void {
    this.problems.push({ severity, kind, direction, message, fix });
  }
}

/** The changes that a body misses if the gateway does not reshape its type. */
function missedByType(
  type: string | undefined,
  direction: Direction,
  ifJson: () => Reshaping,
): MissedChanges | undefined {
  if (type === undefined || formatFor(type, direction)) return undefined;
  return { reshaping: ifJson(), describe: () => describeUnshapedBody(type, direction) };
}

function fixCredentials(sent: readonly string[], needed: DocumentedEndpoint['security']): string {
  const [from, to] = [sent, needed[0]].map((way) => /^apikey (header|query) ([\w.-]+)$/.exec(`${way}`));
  return from && to
    ? `In a change for the route, write \`rename: { from: { ${from[1]}: ${from[2]} }, to: { ${to[1]}: ${to[2]} } }\`.`
    : `Let the service take the old credentials, ${OR_ACCEPT}`;
}

type Responses = DocumentedEndpoint['responses'];

/** The key of `responses` that describes a status. Beside a documented success, `default` describes the errors. */
function keyFor(status: number, responses: Responses): string | undefined {
  const hasSuccess = [...responses.keys()].some((key) => key.startsWith('2'));
  const keys = [
    `${status}`,
    `${Math.floor(status / 100)}xx`,
    ...(status < 400 && hasSuccess ? [] : ['default']),
  ];
  return keys.find((key) => responses.has(key));
}

/** The statuses that a key of the newest responses stands for. */
function statusesOf(key: string, was: Responses, now: Responses): number[] {
  if (/^\d{3}$/.test(key)) return [Number(key)];
  const known = [...was.keys()].map(Number).filter(Number.isInteger);
  const successes = known.some((status) => status < 300) ? [] : [200, 201, 202, 206];
  // OpenAPI takes an endpoint's only response for its success, and NestJS calls that one `default`.
  const isSuccess = key === 'default' && now.size === 1;
  return [...known, ...successes, ...(isSuccess ? [] : [300, ...ERROR_STATUSES])].filter(
    (status) => keyFor(status, now) === key,
  );
}
