import { z } from 'zod';
import { KNOWN_METHODS } from '../../http/methods.js';
import { name, parsed } from './values.js';

function parseShare(text: string): number | undefined {
  const [, amount, percent] = /^(\d*\.?\d+) ?(%?)$/.exec(text) ?? [];
  const share = Number(amount) / (percent ? 100 : 1);
  return share <= 1 ? share : undefined;
}

const method = parsed(
  (text) => KNOWN_METHODS.find((known) => known === text.toUpperCase()),
  'a method',
  'Write it like GET or POST.',
);

export const compareSchema = z.strictObject({
  with: name.describe('The upstream that gets the copies.'),
  sample: parsed(parseShare, 'a share', 'Write a percentage up to 100%, like 10%, or a fraction, like 0.1.')
    .prefault('10%')
    .describe('The share of requests that are copied.'),
  ignore: z.array(name).default([]).describe("Paths that may differ, in the caller's shape."),
  maps: z
    .array(name)
    .default([])
    .describe("Paths of objects whose keys are data, and so must never be stored. In the caller's shape."),
  methods: z
    .array(method)
    .min(1, 'there are no methods. List them, like [GET].')
    .default(['GET'])
    .describe('The methods that are copied. A copied write happens twice.'),
});

export type CompareConfig = z.output<typeof compareSchema>;
