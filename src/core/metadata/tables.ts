import { ConfigError } from '../../config/config-error.js';
import type { ConfigFiles } from '../../config/files.js';
import { Place } from '../../config/place.js';
import type { AttributeConfig, TableConfig } from '../../config/schema/metadata.js';
import { FileError, readTextFile } from '../../config/text-file.js';
import type { AttributeType } from '../rules/attribute-types.js';
import { TableIndex } from './table-index.js';
import { type Columns, loadColumn } from './table-load.js';

/** Loads the look-up tables of one config. */
export class Tables {
  constructor(
    readonly files: ConfigFiles,
    private readonly attributes: Readonly<Record<string, AttributeConfig>>,
    private readonly versionScheme?: string,
  ) {}

  /** Loads one column of a table, indexed by key. Errors in the file are reported at `place`. */
  async column(attribute: string, table: TableConfig, place: Place, hasPattern = false): Promise<TableIndex> {
    if (!Object.hasOwn(this.attributes, table.key)) {
      place.at('key').unknown('attribute', table.key, Object.keys(this.attributes));
      return new TableIndex();
    }
    try {
      const { type, secret } = this.attributes[table.key] as AttributeConfig;
      const columns: Columns = {
        keyType: type,
        valueType: hasPattern ? 'string' : this.#typeOf(attribute),
        isSecret: secret || this.attributes[attribute]?.secret === true,
      };
      const recipe = JSON.stringify(['table', table.key, table.column, columns]);
      // The warnings are kept with the index, so that a reload which reuses it repeats them.
      const { values, warnings } = await this.files.derive(table.file, recipe, async (file) => {
        const scratch = new Place();
        const { values, problems } = await loadColumn(table, await readTextFile(file, scratch), columns);
        for (const { message, fix } of problems) scratch.warn('doubtful-cell', message, fix);
        return { values, warnings: scratch.findings };
      });
      for (const warning of warnings) place.findings.push({ ...warning, path: place.at('file').path });
      return values;
    } catch (error) {
      if (error instanceof FileError) place.at('file').error(error.message, error.fix);
      else if (!(error instanceof ConfigError)) throw error;
      else
        for (const each of error.problems)
          place.at('file').error(`${each.file}:${each.line}: ${each.message}`, each.fix);
      return new TableIndex();
    }
  }

  /** The type that a cell must have. If a pattern takes the value out of it, it can be any text. */
  #typeOf(attribute: string): AttributeType {
    if (attribute === 'apiVersion') return this.versionScheme === 'date' ? 'date' : 'string';
    const { type = 'string', pattern } = this.attributes[attribute] ?? {};
    return pattern === undefined ? type : 'string';
  }
}
