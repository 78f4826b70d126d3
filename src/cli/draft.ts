import { counted } from '../tools/contract/comparison/words.js';
import { type Draft, draftConfig } from '../tools/contract/draft/draft.js';
import { CannotDraft, type VersionNames } from '../tools/contract/draft/versions.js';
import { causeOf } from '../tools/contract/verify/causes.js';
import { type CommonOptions, UsageError } from './command.js';
import { print, printError, printJson } from './output.js';
import { ProgressLine } from './progress.js';

export async function run(
  options: CommonOptions & VersionNames,
  older: string,
  newer: string,
): Promise<void> {
  if (options.config !== undefined)
    throw new UsageError(
      `draft reads no config, and prints the one it writes. Save it with "> ${options.config}".`,
    );
  const progress = new ProgressLine();
  const draft = await draftConfig(older, newer, options, progress.show)
    .catch((error) => {
      throw error instanceof CannotDraft ? new UsageError(error.message) : error;
    })
    .finally(() => progress.clear());
  if (options.json) {
    printJson({ config: draft.config, guesses: draft.guesses });
    return;
  }
  print(draft.config.trimEnd().split('\n'));
  printError([summaryOf(draft)]);
}

function summaryOf({ guesses, findings }: Draft): string {
  const applied = guesses.filter((guess) => guess.applied).length;
  const left = new Set(findings.map(causeOf)).size;
  return `Guesses: ${applied} applied, ${guesses.length - applied} commented out. Left for a person: ${counted(left, 'finding')}.`;
}
