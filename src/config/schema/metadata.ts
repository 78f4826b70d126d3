import { z } from 'zod';
import { parseSubnet } from '../../http/client-address.js';
import { headerName, name, parsed, scalar, text } from './values.js';

const tableSchema = z.strictObject({
  file: name.describe('A CSV, JSON or YAML file, relative to the config.'),
  key: name.describe('The attribute to look up, and the column that holds it.'),
  column: name.describe('The column that holds the value.'),
});

/** Each kind also has a row in core/metadata/sources/table.ts. */
const sourceKinds = {
  header: headerName.optional().describe('An HTTP header.'),
  query: name.optional().describe('A query parameter.'),
  cookie: name.optional().describe('A cookie.'),
  param: name.optional().describe('A parameter of the matched route, without its colon.'),
  accept: name.optional().describe('A media-type parameter of the Accept header.'),
  jwt: name.optional().describe('A claim of the bearer token, once it is verified.'),
  body: name.optional().describe('A field of a JSON body. It is read only if earlier sources gave nothing.'),
  table: tableSchema.optional().describe('A look-up by another attribute.'),
};

const pattern = name.optional().describe('An RE2 expression. Its first group is the value.');

/** The kinds that only the version can come from. core/versions/compile.ts compiles them. */
const versionKinds = {
  path: name.optional().describe('A prefix like /api/:version. Routes and changes name the paths below it.'),
  mediaType: name
    .optional()
    .describe('A type like application/vnd.acme.{version}+json, in Accept or Content-Type.'),
};

const sourceObject = z.strictObject({
  ...sourceKinds,
  pattern,
  trusted: z
    .boolean()
    .optional()
    .describe('With header: take it only from a trustProxy peer, and drop it from others.'),
});

function withOneOf<Schema extends z.ZodType<z.output<typeof sourceObject>>>(
  kinds: object,
  schema: Schema,
): Schema {
  return schema
    .refine(
      (source) => Object.keys(source).filter((key) => key in kinds).length === 1,
      `a source names exactly one of ${Object.keys(kinds).join(', ')}. Write each as its own list item.`,
    )
    .refine(
      ({ trusted, header }) => !trusted || header !== undefined,
      'trusted goes only with header. Remove it.',
    );
}

export const sourceSchema = withOneOf(sourceKinds, sourceObject);

export const versionSourceSchema = withOneOf(
  { ...sourceKinds, ...versionKinds },
  sourceObject.extend({
    ...versionKinds,
    strip: z.boolean().optional().describe('With path: the upstream gets no prefix.'),
  }),
)
  .refine(
    ({ strip, path }) => strip === undefined || path !== undefined,
    'strip goes only with path. Remove it.',
  )
  .refine(
    ({ pattern, path, mediaType }) => pattern === undefined || (path ?? mediaType) === undefined,
    'path and mediaType take no pattern. Write the text around the version in them, like /api/v{version}.',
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
  pattern,
  secret: z.boolean().default(false).describe('Hash the value before it is logged, stored or shown.'),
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
  also: z
    .record(
      z
        .string()
        .refine(
          (kind) => contextKind.safeParse(kind).success,
          'this is not a context kind. Use letters, digits, dots, hyphens and underscores.',
        ),
      z.strictObject({
        key: name.describe('The attribute that is its key.'),
        attributes: z.array(name).default([]).describe('The attributes that it carries.'),
      }),
    )
    .default({})
    .describe('Further LaunchDarkly context kinds, by name.'),
});

export const trustProxySchema = z
  .array(
    parsed(parseSubnet, 'an address or a CIDR range', 'Write it like 10.0.0.0/8, 127.0.0.1 or "fd00::/8".'),
  )
  .default([])
  .describe('The peers whose X-Forwarded-For and trusted headers count.');

export type SourceConfig = z.output<typeof sourceSchema>;
/** Each kind of source, with the value that its key takes. */
export type SourceConfigs = { [Kind in keyof typeof sourceKinds]: NonNullable<SourceConfig[Kind]> };
export type TableConfig = z.output<typeof tableSchema>;
export type AttributeConfig = z.output<typeof attributeSchema>;
export type ContextConfig = z.output<typeof contextSchema>;
