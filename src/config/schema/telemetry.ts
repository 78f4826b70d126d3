import { z } from 'zod';

export const telemetrySchema = z.strictObject({
  flagValues: z
    .boolean()
    .default(false)
    .describe('Put the values of flags in traces. Whoever can read traces can then read them.'),
});
