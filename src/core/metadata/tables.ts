import { ConfigError } from '../../config/config-error.js';
import type { ConfigFiles } from '../../config/files.js';
import type { Place } from '../../config/place.js';
import type { AttributeConfig, TableConfig } from '../../config/schema/metadata.js';
import { FileError, readTextFile } from '../../config/text-file.js';
import { type AttributeType, normalise } from '../rules/attribute-types.js';
import { hashSecret } from './secret.js';
import { TableIndex } from './table-index.js';
import { readRows } from './table-rows.js';

/**
 * Rows with equal values share one string, to save memory. This bounds how many distinct ones are tracked.
 */
const MAX_SHARED_VALUES = 10_000;

/** Loads the look-up tables of one config. */
export class Tables {
  constructor(
    readonly files: ConfigFiles,
    private readonly attributes: Readonly<Record<string, AttributeConfig>>,
  ) {}

  /** Loads one column of a table, indexed by key. Errors in the file are reported at `place`. */
  async column(attribute: string, table: TableConfig, place: Place): Promise<TableIndex> {
    if (!Object.hasOwn(this.attributes, table.key)) {
      place.at('key').unknown('attribute', table.key, Object.keys(this.attributes));
      return new TableIndex();
    }
    try {
      const { type, secret } = this.attributes[table.key] as AttributeConfig;
      const isSecret = secret || this.attributes[attribute]?.secret === true;
      const recipe = JSON.stringify(['table', table.key, table.column, type]);
      return await this.files.derive(table.file, recipe, async (file) =>
        index(table, await readTextFile(file), type, isSecret),
      );
    } catch (error) {
      if (error instanceof FileError) place.at('file').error(error.message, error.fix);
      else if (!(error instanceof ConfigError)) throw error;
      else
        for (const each of error.problems)
          place.at('file').error(`${each.file}:${each.line}: ${each.message}`, each.fix);
      return new TableIndex();
    }
  }
}

async function index(
  table: TableConfig,
  text: string,
  type: AttributeType,
  isSecret: boolean,
): Promise<TableIndex> {
  const values = new TableIndex();
  const shared = new Map<string, string>();
  const show = isSecret ? hashSecret : JSON.stringify;
  const add = (written: string, value: string, where: () => string): void => {
    // Keys are compared as the attribute's type, so that 2.1 finds the row of 2.1.0.
    const key = type === 'string' ? written : String(normalise(type, written) ?? written);
    const earlier = values.get(key);
    if (earlier !== undefined && earlier !== value) {
      const both = `${show(earlier)} and ${show(value)}`;
      throw new FileError(
        `${where()}: the key ${show(written)} appears twice, with ${both}`,
        'Keep one row.',
      );
    }
    if (shared.size < MAX_SHARED_VALUES && !shared.has(value)) shared.set(value, value);
    values.set(key, shared.get(value) ?? value);
    // Also index the composed form (NFC): some exports write ü as u plus a combining mark, and callers do
    // not.
    if (key !== key.normalize()) add(key.normalize(), value, where);
  };
  await readRows(table, text, add, isSecret);
  return values;
}
