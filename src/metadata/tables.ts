import { ConfigError } from '../config/config-error.js';
import type { ConfigFiles } from '../config/files.js';
import type { Place } from '../config/place.js';
import type { AttributeConfig, TableConfig } from '../config/schema/metadata.js';
import { FileError, readTextFile } from '../config/text-file.js';
import { normalise } from '../rules/attribute-types.js';
import { readRows } from './table-rows.js';

/** Loads the look-up tables of one config. */
export class Tables {
  constructor(
    private readonly files: ConfigFiles,
    private readonly attributes: Readonly<Record<string, AttributeConfig>>,
  ) {}

  /** One column of a table, by key. What is wrong with it is reported at `place`. */
  async column(table: TableConfig, place: Place): Promise<ReadonlyMap<string, string>> {
    if (!Object.hasOwn(this.attributes, table.key)) {
      place.at('key').unknown('attribute', table.key, Object.keys(this.attributes));
      return new Map();
    }
    try {
      return this.#index(table, await readTextFile(this.files.use(table.file)));
    } catch (error) {
      if (error instanceof FileError) place.at('file').error(error.message, error.fix);
      else if (!(error instanceof ConfigError)) throw error;
      else
        for (const each of error.problems)
          place.at('file').error(`${each.file}:${each.line}: ${each.message}`, each.fix);
      return new Map();
    }
  }

  #index(table: TableConfig, text: string): Map<string, string> {
    const { type } = this.attributes[table.key] as AttributeConfig;
    const values = new Map<string, string>();
    readRows(table, text, (written, value, where) => {
      // Keys are compared as the attribute's type, so that 2.1 finds the row of 2.1.0.
      const key = type === 'string' ? written : String(normalise(type, written) ?? written);
      const earlier = values.get(key);
      if (earlier !== undefined && earlier !== value) {
        const both = `${JSON.stringify(earlier)} and ${JSON.stringify(value)}`;
        throw new FileError(
          `${where()}: the key ${JSON.stringify(written)} appears twice, with ${both}`,
          'Keep one row.',
        );
      }
      values.set(key, value);
    });
    return values;
  }
}
