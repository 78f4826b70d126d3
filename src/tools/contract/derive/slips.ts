import { isNumericKeyword, typeNamed } from '../../../core/openapi/dialect.js';
import { METHODS } from '../../../core/openapi/endpoints.js';
import { booleanNamed } from '../../../core/openapi/source.js';
import { type Mapping, mappingOf, mapValues, plain, withKeys, without } from './exact.js';
import { CONSTRAINTS } from './keywords.js';
import { type Kind, transform } from './structure.js';

/* Documents are read forgivingly (core/openapi/dialect.ts), but other tools read the derived one, so it is spelled right. */

const FLAGS = ['readOnly', 'writeOnly', 'uniqueItems', 'nullable', 'deprecated', 'required', 'explode'];

const MENDERS: Partial<Record<Kind, (object: Mapping, written: Mapping) => Mapping>> = {
  schemas: mendSchema,
  parameters: (parameter) => {
    const place = `${parameter.in}`.toLowerCase();
    return { ...withSchema(parameter), in: place, ...(place === 'path' && { required: true }) };
  },
  headers: withSchema,
  requestBodies: withFlags,
  statuses: (responses) =>
    Object.fromEntries(
      Object.entries(responses).map(([key, response]) => [
        /^\dxx$/.test(key) ? key.toUpperCase() : key,
        key.startsWith('x-') ? response : described(response),
      ]),
    ),
  components: (components) =>
    withKeys(components, { responses: components.responses && mapValues(components.responses, described) }),
  pathItem: (item) =>
    Object.fromEntries(
      Object.entries(item).map(([key, value]) => [
        METHODS.includes(key.toLowerCase()) ? key.toLowerCase() : key,
        value,
      ]),
    ),
};

export function withoutSlips(document: Mapping): Mapping {
  return transform(document, 'document', (copy, kind, written) =>
    copy.$ref !== undefined && kind !== 'schemas' ? copy : (MENDERS[kind]?.(copy, written) ?? copy),
  ) as Mapping;
}

function mendSchema(copy: Mapping, written: Mapping): Mapping {
  const schema = mapValues(withFlags(copy), (value, keyword) =>
    isNumericKeyword(keyword) && typeof value === 'string' ? Number(value) : value,
  );
  const { type, required, enum: values } = schema;
  const mendType = (name: unknown): string | undefined => typeNamed(`${name}`);
  const types = Array.isArray(type) ? type.map(mendType) : type === undefined ? type : mendType(type);
  const marked = Object.entries(mappingOf(written.properties)).filter(
    ([, field]) => withFlags(mappingOf(field)).required === true,
  );
  const listed = typeof required === 'boolean' ? [] : [required ?? []].flat();
  const names = [...new Set([...listed.map(String), ...marked.map(([name]) => name)])];
  const asText = (value: unknown): unknown => (typeof plain(value) === 'object' ? value : `${plain(value)}`);
  return withKeys(schema, {
    type: types,
    required: names.length > 0 ? names : undefined,
    enum:
      values === undefined || values === null
        ? undefined
        : [values].flat().map(types === 'string' ? asText : (each) => each),
    items: schema.items ?? (types === 'array' && !schema.properties && !schema.prefixItems ? {} : undefined),
  });
}

/** As in Swagger 2, a parameter may be its own schema. One without any takes a string. */
function withSchema(written: Mapping): Mapping {
  const parameter = withFlags(written);
  if (parameter.schema !== undefined || parameter.content !== undefined) return parameter;
  const keywords = [...CONSTRAINTS.filter((keyword) => keyword !== 'required'), 'default'];
  const rest = without(parameter, keywords);
  const schema = { type: 'string', ...without(parameter, Object.keys(rest)) };
  return { ...rest, schema: mendSchema(schema, schema) };
}

function withFlags(object: Mapping): Mapping {
  return mapValues(object, (value, key) =>
    FLAGS.includes(key) && typeof value === 'string' ? (booleanNamed(value) ?? value) : value,
  );
}

function described(response: unknown): unknown {
  const written = mappingOf(response);
  return written.$ref === undefined && !written.description ? { ...written, description: '' } : response;
}
