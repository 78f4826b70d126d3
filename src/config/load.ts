import { ConfigError, type ConfigProblem, formatPath } from './config-error.js';
import { ConfigFiles } from './files.js';
import { type Finding, Place } from './place.js';
import { isMapping, plainData } from './plain-data.js';
import type { Config, ConfigInput } from './schema/config.js';
import { silencerOf, warnOfUnusedSilence } from './silence.js';
import { FileError, readTextFile } from './text-file.js';
import { showInvisible, warnOfTyping } from './typing.js';
import { Validation } from './validate.js';
import { YamlFile } from './yaml-file.js';

/** The path of a YAML or JSON file, or its content as an object. */
export type ConfigSource = string | ConfigInput;

export type Compiler<T> = (config: Config, root: Place, files: ConfigFiles) => Promise<T>;

export interface Warnings {
  warnings: ConfigProblem[];
  /** The warnings that the config's `silence` covers, each with the reason that it gives. */
  silenced: (ConfigProblem & { reason: string })[];
}

export interface LoadOptions {
  files?: ConfigFiles;
  /** Whether `compile` runs every check there is. Only then is it known that an entry of `silence` is unused. */
  checksAll?: boolean;
}

/** Reads, validates and compiles a config. Throws a ConfigError that lists every error. */
export async function loadConfig<T>(
  source: ConfigSource,
  compile: Compiler<T>,
  { files = new ConfigFiles(source), checksAll = false }: LoadOptions = {},
): Promise<{ compiled: T } & Warnings> {
  const parsing = new Place();
  const file = typeof source === 'string' ? await openFile(source, parsing) : undefined;
  const raw = file ? plainData(file.read(parsing), parsing) : plainData(source, parsing, process.env);
  const locate = (finding: Finding): ConfigProblem => located(finding, file);
  if (!isMapping(raw)) {
    const message = raw === null ? 'the config is empty' : 'the config is not a mapping';
    const fix = 'Start with "upstreams:", or run "versiongate init".';
    throw new ConfigError([locate({ severity: 'error', path: [], message, fix })]);
  }

  warnOfTyping(raw, parsing);
  const validation = new Validation(raw);
  const root = new Place();
  const compiled = await compile(validation.config, root, files);
  const findings = merged(parsing.findings, validation.findingsWith(root.findings));
  const { silence } = validation.config;
  if (checksAll) warnOfUnusedSilence(silence, [...findings], new Place(findings, ['silence']));

  const problems = findings
    .filter((finding) => !silencerOf(finding, silence))
    .map(locate)
    .sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new ConfigError(errors);
  const silenced = findings.flatMap((finding) => {
    const entry = silencerOf(finding, silence);
    return entry ? [{ ...locate(finding), reason: entry.reason }] : [];
  });
  return { compiled, warnings: problems, silenced };
}

/**
 * Joins what reading the text found with what was found later. The first explains the second: an unset variable
 * hides all else about its value, and a slip of typing takes the place of the error that it caused.
 */
function merged(parsing: readonly Finding[], later: readonly Finding[]): Finding[] {
  const pathsOf = (findings: readonly Finding[]): Set<string> =>
    new Set(findings.filter(({ severity }) => severity === 'error').map(({ path }) => formatPath(path)));
  const failed = pathsOf(later);
  const causes = parsing.map(
    (finding): Finding =>
      failed.has(formatPath(finding.path)) ? { ...finding, severity: 'error', code: undefined } : finding,
  );
  const explained = pathsOf(causes);
  return [...causes, ...later.filter(({ path }) => !explained.has(formatPath(path)))];
}

function located({ severity, code, path, onKey, message, fix }: Finding, file?: YamlFile): ConfigProblem {
  const position = file?.locate(path, onKey);
  const invisible =
    severity === 'error' && !message.includes('(U+') && position && file?.invisibleOn(position.line);
  return {
    severity,
    ...(code && { code }),
    ...position,
    path: formatPath(path),
    message: showInvisible(invisible ? `${message}; this line has ${invisible}` : message),
    fix: showInvisible(invisible ? `Retype that space. If the error remains: ${fix}` : fix),
  };
}

async function openFile(file: string, place: Place): Promise<YamlFile> {
  try {
    return new YamlFile(file, await readTextFile(file, place), process.env);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const fix = `${error.fix} "versiongate init" writes a starter config.`;
    throw new ConfigError([{ severity: 'error', file, path: '', message: error.message, fix }]);
  }
}
