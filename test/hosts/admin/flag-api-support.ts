import { AuditLogApi, Configuration, FeatureFlagsApi, SegmentsApi } from 'launchdarkly-api-typescript';
import { rolloutOf, TOKENS } from '../../runtime/steering/rollouts/support.js';
import { folder } from '../../support/files.js';
import { startProxy } from '../../support/hosts.js';
import { listen } from '../../support/http.js';

export const SEMANTIC = { 'Content-Type': 'application/json; domain-model=launchdarkly.semanticpatch' };
export const ENV = '/environments/live';

const SIDES = ['old', 'new'];

/** `backend` and `stepped` choose between upstreams that answer with their names. */
export async function flagConfig(more) {
  return {
    environment: 'live',
    admin: { tokens: TOKENS },
    state: { dir: folder() },
    metadata: {
      tenant: { from: [{ header: 'X-Tenant' }] },
      app: { from: [{ header: 'X-App' }], type: 'semver' },
      joined: { from: [{ header: 'X-Joined' }], type: 'date' },
    },
    context: { key: ['tenant'] },
    upstreams: {
      old: (await listen((_req, res) => res.end('old'))).url,
      new: (await listen((_req, res) => res.end('new'))).url,
    },
    segments: { beta: { include: ['insider'], exclude: ['banned'] } },
    flags: {
      backend: {
        variations: SIDES,
        targets: { new: ['vip'] },
        rules: [
          { when: { tenant: ['a', 'b'] }, serve: 'new' },
          { id: 'modern', when: { app: { gte: '2.0.0' } }, serve: 'new' },
          { when: { segment: 'beta' }, serve: 'new' },
        ],
      },
      gate: { default: 'true' },
      stepped: { variations: SIDES, default: rolloutOf('old', 'new', { every: '1h' }) },
    },
    routes: [
      { match: '/stepped', upstream: { flag: 'stepped' } },
      { match: '/*', upstream: { flag: 'backend' } },
    ],
    ...more,
  };
}

/** A gateway, and LaunchDarkly's own client for it. */
export async function steer(config, apiKey = 'write-token') {
  const gateway = await startProxy(config ?? (await flagConfig()));
  const settings = new Configuration({
    apiKey,
    basePath: gateway.adminUrl,
    baseOptions: { proxy: false, validateStatus: () => true },
  });
  const flags = new FeatureFlagsApi(settings);
  const segments = new SegmentsApi(settings);
  const read = async (key = 'backend') => {
    const { data } = await flags.getFeatureFlag('default', key);
    return { ...data, ...data.environments.live, ids: data.variations.map(({ _id }) => _id) };
  };
  const patch = (body, headers, key = 'backend') =>
    flags.patchFeatureFlag('default', key, body, undefined, { headers });
  const tellFlag = (key, ...instructions) => patch({ environmentKey: 'live', instructions }, SEMANTIC, key);
  return {
    gateway,
    flags,
    segments,
    audit: new AuditLogApi(settings),
    read,
    patch,
    tellFlag,
    tell: (...instructions) => tellFlag('backend', ...instructions),
    tellSegment: (...instructions) =>
      segments.patchSegment('default', 'live', 'beta', { instructions }, { headers: SEMANTIC }),
    /** What each tenant is served. */
    served: async (tenants, headers, path = '/') => {
      const replies = tenants
        .split(' ')
        .map((tenant) => gateway.send(path, { headers: { 'x-tenant': tenant, ...headers } }));
      return (await Promise.all(replies)).map(({ text }) => text).join(' ');
    },
  };
}

export const tenantIn = (...values) => ({ attribute: 'tenant', op: 'in', values });
export const firstClause = ({ _id, clauses }) => ({ ruleId: _id, clauseId: clauses[0]._id });
