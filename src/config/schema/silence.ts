import { z } from 'zod';
import { name, text } from './values.js';

export const silenceSchema = z.strictObject({
  warning: name.describe("The warning's code, like data-loss."),
  at: name.describe('The path that the warning names, like changes[0].ops[1].remove, or the start of it.'),
  reason: text
    .refine((reason) => reason.trim() !== '', 'it is empty. Say why the warning does not matter here.')
    .describe('Why the warning does not matter here.'),
});

export type SilenceConfig = z.output<typeof silenceSchema>;
