import { Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../../http/refusal.js';
import type { Gateway } from '../../../runtime/gateway/gateway.js';
import type { AuditEntry } from '../../../runtime/steering/types.js';
import { wholeNumber } from '../reports.js';
import { validate } from '../requests.js';
import { notFoundUnless } from './not-found.js';
import { link, PROJECT } from './resources.js';

const VERBS: Record<AuditEntry['action'], string> = {
  update: 'updated',
  reset: 'reset',
  start: 'started',
  advance: 'advanced',
  complete: 'completed',
  pause: 'paused',
  resume: 'resumed',
  rollback: 'rolled back',
  restart: 'restarted',
};

const SPEC = /^proj\/([^:]+):env\/([^:]+):(flag|segment)\/(.+)$/;
const time = wholeNumber(Number.MAX_SAFE_INTEGER);

const auditQuery = z.strictObject({
  before: time.default(Number.MAX_SAFE_INTEGER),
  after: time.default(0),
  q: z.string().default(''),
  spec: z
    .string()
    .regex(SPEC, 'this is not understood. Write it like proj/default:env/*:flag/KEY.')
    .optional(),
  limit: wholeNumber(200).default(10),
});

export function auditLog(gateway: Gateway): Router {
  const { journal } = gateway.steering;
  const router = Router();

  router.get('/auditlog', async (request, response) => {
    const query = validate(auditQuery, { ...request.query });
    const [, project = '*', environment = '*'] = SPEC.exec(query.spec ?? '') ?? [];
    const refusal =
      (project === '*' ? undefined : notFoundUnless('project', project, PROJECT)) ??
      (environment === '*'
        ? undefined
        : notFoundUnless('environment', environment, gateway.snapshot.config.environment));
    if (refusal) throw refusal;
    const entries = await journal.entries(filterOf(query), query.limit);
    const self = link('auditlog');
    const last = entries[query.limit - 1];
    const older = new URLSearchParams({
      ...(request.query as Record<string, string>),
      before: `${last?.date}`,
    });
    response.json({
      items: entries.map(toApi),
      _links: { self, ...(last && { next: { ...self, href: `${self.href}?${older}` } }) },
    });
  });

  router.get('/auditlog/:id', async (request, response) => {
    const [entry] = await journal.entries(({ id }) => id === request.params.id, 1);
    if (!entry) throw new Refusal('no-route', 'The audit log has no such entry.');
    response.json(toApi(entry));
  });

  return router;
}

function filterOf({ before, after, q, spec }: z.infer<typeof auditQuery>): (entry: AuditEntry) => boolean {
  const [, , , wantedKind, wantedKey = '*'] = SPEC.exec(spec ?? '') ?? [];
  return ({ date, kind, key, by, comment = '' }) =>
    // LaunchDarkly's API has no resource that a comparison could be.
    kind !== 'comparison' &&
    date < before &&
    date > after &&
    (wantedKind === undefined || (wantedKind === 'segment') === (kind === 'segment')) &&
    (wantedKey === '*' || wantedKey === key) &&
    [key, by, comment].some((text) => text.toLowerCase().includes(q.toLowerCase()));
}

function toApi({ id, date, by, comment, kind, key, action, before, after }: AuditEntry): object {
  const titleVerb = `${VERBS[action]} the ${kind}`;
  const title = `${by} ${titleVerb} ${key}`;
  return {
    _id: id,
    _accountId: PROJECT,
    _links: { self: link('auditlog', id) },
    date,
    kind,
    name: key,
    accesses: [{ action, resource: `proj/${PROJECT}:env/*:${kind === 'segment' ? kind : 'flag'}/${key}` }],
    token: { name: by },
    subject: { name: by },
    comment,
    titleVerb,
    title,
    description: title,
    shortDescription: titleVerb,
    previousVersion: before,
    currentVersion: after,
  };
}
