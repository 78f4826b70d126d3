import { ConfigError } from '../../config/config-error.js';
import type { ConfigFiles } from '../../config/files.js';
import { Place } from '../../config/place.js';
import { FileError, readTextFile } from '../../config/text-file.js';
import { YamlFile } from '../../config/yaml-file.js';
import type { RuleData } from './model.js';
import { parseRuleData, RuleDataError } from './parse.js';

/** A `file` source, in LaunchDarkly's format. What is wrong with it is reported at `place`. */
export async function loadRuleFile(
  file: string,
  files: ConfigFiles,
  place: Place,
): Promise<RuleData | undefined> {
  try {
    return await files.derive(file, 'rules', async (path) =>
      parseRuleData(contentOf(file, await readTextFile(path))),
    );
  } catch (error) {
    if (error instanceof FileError) place.error(error.message, error.fix);
    else if (error instanceof RuleDataError)
      place.error(
        `${file}: ${error.message}`,
        'Give it flags, segments or flagValues, as LaunchDarkly does.',
      );
    else if (!(error instanceof ConfigError)) throw error;
    else for (const { line, message, fix } of error.problems) place.error(`${file}:${line}: ${message}`, fix);
    return undefined;
  }
}

/**
 * A longer file is tried as JSON first: it is probably an export, and `JSON.parse` is fifty times as fast as
 * YAML.
 */
const MAX_HANDWRITTEN_LENGTH = 2 ** 18;

function contentOf(file: string, text: string): unknown {
  if (text.length > MAX_HANDWRITTEN_LENGTH) {
    try {
      return JSON.parse(text);
    } catch {
      // It may be YAML, and if it is broken JSON the YAML parser says on which line.
    }
  }
  const source = new YamlFile(file, text);
  const place = new Place();
  const content = source.read(place);
  const [finding] = place.findings;
  if (finding)
    throw new FileError(`${file}:${source.locate(finding.path, true).line}: ${finding.message}`, finding.fix);
  return JSON.parse(JSON.stringify(content, keepVersions));
}

/** The operand of a version comparison is text, even where YAML saw the number 2.10. */
function keepVersions(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const isVersions = key === 'values' && Array.isArray(value) && String(this.op).startsWith('semVer');
  return isVersions ? value.map(String) : value;
}
