import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import { Rewrite } from '../../../http/rewrite.js';

/** The `moved` operations of a change. `place` is that of its `ops`. */
export function compileMoves({ ops }: ChangeConfig, place: Place): Rewrite[] {
  return ops.flatMap(({ moved }, index) => {
    if (!moved) return [];
    const forward = new Rewrite(moved.from, moved.to);
    const errors = place.findings.length;
    forward.check(place.at(index, 'moved', 'to'));
    // Location headers travel the other way.
    if (place.findings.length === errors)
      new Rewrite(moved.to, moved.from).check(place.at(index, 'moved', 'from'));
    return place.findings.length === errors ? forward : [];
  });
}
