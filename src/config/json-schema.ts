import { z } from 'zod';
import { configSchema } from './schema/config.js';

/** The JSON Schema that editors complete from, made from the definition that the gateway validates with. */
export function configJsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      // The only custom type is VerbatimNumber, which is a plain number in the file.
      if (zodSchema._zod.def.type === 'custom') jsonSchema.type = 'number';
    },
  });
  return { ...schema, title: 'versiongate config' };
}
