import { expect, test } from 'vitest';
import { configFile } from '../support/files.js';
import { openGate } from '../support/hosts.js';

test.each([
  ['```yaml\nlog:\n  level: warn\n```\n', 'a Markdown fence'],
  ['// mine\n{ "log": { "level": "warn" } }\n', 'this kind of comment'],
  ['environment:\u00a0test\nlog:\n  level: warn\n', 'a non-breaking space'],
  ['metadata: { t: { from: [header:X-T] } }', 'there is no space after "header:"'],
  ['log: { level:warn }', 'there is no space after "level:"'],
  ['log:\n  level:warn', 'Add a space after the colon'],
  ['environment: a\nlisten:8080\n', 'there is no space after the colon'],
  ['log:\n  level\u00a0: warn', 'this key includes a no-break space (U+00A0)'],
  ['metadata:\n  t:\n    from:\u00a0[header: X]', 'a no-break space (U+00A0) in column 10'],
  ['metadata: { t: { from: [query:\u00a0t] } }', 'a no-break space (U+00A0) in column 31'],
  ['upstreams: { api: “http://a” }', 'curly quotes'],
])('names what pasting has left in %j', async (text, cause) => {
  await expect(openGate(configFile(text))).rejects.toThrow(cause);
});
