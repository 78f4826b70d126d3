import { expect, test } from 'vitest';
import { TOKENS } from '../../runtime/steering/rollouts/support.js';
import { startProxy } from '../../support/hosts.js';
import { send } from '../../support/http.js';
import { flagConfig } from './flag-api-support.js';

test("a request for another environment or project never gets this one's flags", async () => {
  const { adminUrl } = await startProxy(await flagConfig());
  const expected = {
    'flags/default?env=live': 200,
    'flags/default/gate?env=live': 200,
    'auditlog?spec=proj/*:env/live:flag/*': 200,
    'flags/default?env=staging': 404,
    'flags/default?env=live&env=staging': 404,
    'flags/default/gate?env=live,staging': 404,
    'auditlog?spec=proj/default:env/staging:flag/gate': 404,
    'auditlog?spec=proj/other:env/*:flag/gate': 404,
  };
  for (const [path, status] of Object.entries(expected)) {
    const response = await send(adminUrl, `/api/v2/${path}`, { headers: { authorization: TOKENS[0].token } });
    expect(response.status, path).toBe(status);
  }
});
