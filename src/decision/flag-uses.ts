import type { Place } from '../config/place.js';
import type { RuleSet } from '../rules/rule-set.js';

/** Checks the places where the config relies on a flag. */
export class FlagUses {
  constructor(private readonly rules: RuleSet) {}

  /** The variations of a flag that must exist. */
  variations(key: string, place: Place): readonly { name: string; value: unknown }[] {
    if (this.rules.has(key)) return this.rules.variations(key);
    place.unknown('flag', key, Object.keys(this.rules.data.flags));
    return [];
  }

  /** For a flag that opens something when it is true. */
  checkSwitch(key: string, place: Place): void {
    const variations = this.variations(key, place);
    if (variations.length > 0 && !variations.some(({ value }) => value === true)) {
      place.error(`the flag ${key} is never true`, 'Use a flag whose variations are false and true.');
    }
  }
}
