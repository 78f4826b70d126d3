import { z } from 'zod';
import { headerName, name, scalar, text } from './values.js';

const tableSchema = z.strictObject({
  file: name.describe('A CSV, JSON or YAML file, relative to the config.'),
  key: name.describe('The attribute to look up, and the column that holds it.'),
  column: name.describe('The column that holds the value.'),
});

const sourceKinds = {
  header: headerName.optional().describe('An HTTP header.'),
  query: name.optional().describe('A query parameter.'),
  body: name.optional().describe('A field of a JSON body. It is read only if earlier sources gave nothing.'),
  table: tableSchema.optional().describe('A look-up by another attribute.'),
};

export const sourceSchema = z
  .strictObject(sourceKinds)
  .refine(
    (source) => Object.keys(source).filter((key) => key in sourceKinds).length === 1,
    `a source names exactly one of ${Object.keys(sourceKinds).join(', ')}. Write each as its own list item.`,
  );

export const attributeSchema = z.strictObject({
  from: z.array(sourceSchema).default([]).describe('Sources in order. The first with a value wins.'),
  type: z
    .enum(['string', 'semver', 'date', 'number', 'boolean', 'list'])
    .default('string')
    .describe('A value that is not of this type counts as missing.'),
  default: z
    .union([scalar, z.array(text)])
    .optional()
    .describe('The value when no source has one.'),
  required: z.boolean().default(false).describe('Refuse a request without a value, with 400.'),
});

export const contextKind = name.refine(
  (kind) => /^[\w.-]+$/.test(kind) && kind !== 'kind' && kind !== 'multi',
  'this is not a context kind. Use letters, digits, dots, hyphens and underscores.',
);

export const contextSchema = z.strictObject({
  kind: contextKind.default('request').describe('The LaunchDarkly context kind that rules see.'),
  key: z
    .array(name)
    .default([])
    .describe("Attributes that name the consumer. The first present wins, else the client's address does."),
});

export type SourceConfig = z.output<typeof sourceSchema>;
export type TableConfig = z.output<typeof tableSchema>;
export type AttributeConfig = z.output<typeof attributeSchema>;
export type ContextConfig = z.output<typeof contextSchema>;
