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

  /** Whether the flag comes from a rule source, or may yet. Its variations cannot be checked at load. */
  isFromSource(key: string): boolean {
    return (
      !Object.hasOwn(this.layers[0]?.data?.flags ?? {}, key) && (this.rules.has(key) || isOpen(this.layers))
    );
  }

  /** A flag's variations. Reports an unknown flag at `place`. Empty for a flag from a rule source. */
  variations(key: string, place: Place): readonly { name: string; value: unknown }[] {
    if (this.isFromSource(key)) return [];
    if (!this.rules.has(key)) place.unknown('flag', key, Object.keys(this.rules.data.flags));
    return this.rules.variations(key);
  }

  /** Reports a flag that is used as an on/off switch but can never be true. */
  checkSwitch(key: string, place: Place): void {
    const variations = this.variations(key, place);
    if (variations.length > 0 && !variations.some(({ value }) => value === true)) {
      place.error(`the flag ${key} is never true`, 'Use a flag whose variations are false and true.');
    }
  }
}
