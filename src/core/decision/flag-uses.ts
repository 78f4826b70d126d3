import type { Place } from '../../config/place.js';
import type { RuleLayer } from '../rules/layers.js';
import type { RuleSet } from '../rules/rule-set.js';
import { isOpen } from './compile-rules.js';

/** Checks the places where the config relies on a flag. */
export class FlagUses {
  constructor(
    private readonly rules: RuleSet,
    private readonly layers: readonly RuleLayer[],
  ) {}

  /** Whether the flag is, or may come to be, a source's. What such a flag serves is not the config's to promise. */
  isForeign(key: string): boolean {
    return (
      !Object.hasOwn(this.layers[0]?.data?.flags ?? {}, key) && (this.rules.has(key) || isOpen(this.layers))
    );
  }

  /** The variations of a flag that must exist. A foreign flag gives none. */
  variations(key: string, place: Place): readonly { name: string; value: unknown }[] {
    if (this.isForeign(key)) return [];
    if (!this.rules.has(key)) place.unknown('flag', key, Object.keys(this.rules.data.flags));
    return this.rules.variations(key);
  }

  /** For a flag that opens something when it is true. */
  checkSwitch(key: string, place: Place): void {
    const variations = this.variations(key, place);
    if (variations.length > 0 && !variations.some(({ value }) => value === true)) {
      place.error(`the flag ${key} is never true`, 'Use a flag whose variations are false and true.');
    }
  }
}
