import { expect, test } from 'vitest';
import { configFile } from '../support/files.js';
import { openGate } from '../support/hosts.js';

test.each([
  ['```yaml\nlog:\n  level: warn\n```\n', 'a Markdown fence'],
  ['// mine\n{ "log": { "level": "warn" } }\n', 'this kind of comment'],
  ['environment:\u00a0test\nlog:\n  level: warn\n', 'a non-breaking space'],
])('names what pasting has left in %j', async (text, cause) => {
  await expect(openGate(configFile(text))).rejects.toThrow(cause);
});
