import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import { Rewrite } from '../../../http/rewrite.js';

/** Compiles the `moved` operations of a change. `place` is the place of the change's `ops`. */
export function compileMoves({ ops }: ChangeConfig, place: Place): Rewrite[] {
  return ops.flatMap(({ moved }, index) => {
    if (!moved) return [];
    const forward = new Rewrite(moved.from, moved.to);
    const errors = place.findings.length;
    forward.check(place.at(index, 'moved', 'to'));
    // Check the reverse rewrite too, which Location headers go through.
    if (place.findings.length === errors)
      new Rewrite(moved.to, moved.from).check(place.at(index, 'moved', 'from'));
    return place.findings.length === errors ? forward : [];
  });
}
