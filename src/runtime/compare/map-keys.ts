/*
 * The keys of a map are data: they can be personal, and there is no end to them. Nothing in JSON marks a map, so these
 * rules guess, and prefer to fold a field's name over storing a user's key. `compare.maps` names the maps they miss.
 */

const MAX_NAME_LENGTH = 40;
const MAX_FIELDS = 128;
/** From this many members on, an object whose values are all of one type is a map. */
const MANY_OF_A_TYPE = 24;
/** From this many members on, an object whose values are all objects with the same keys is a map. */
const MANY_OF_A_SHAPE = 3;

const NAME = /^[@$_#]{0,2}\p{L}[\p{L}\p{M}_:-]*(\d{1,3}[\p{L}\p{M}_-]*)?$/u;
/** Like `user_42`, `user-7`, or letters whose case is random. */
const ID = /[_:]\d\d|-\d|(\p{Ll}\p{Lu}\p{Ll}?\p{Lu}.*){2}/u;
const NAME_OF_A_MAP =
  /^(metadata|labels|annotations|tags)$|(^|_)(by|per)[_A-Z]|[a-z](By|Per)[A-Z]|(_map|Map)$/;

/** Whether a key reads like the name of a field, and not like an id, an address or a date. */
export function isFieldName(key: string): boolean {
  return key.length <= MAX_NAME_LENGTH && NAME.test(key) && !ID.test(key);
}

/** The values of an object's members, as far as the rules need them. */
export interface MemberValues<Value> {
  kindOf(value: Value): string;
  /** Equal for two objects that have the same keys. */
  shapeOf(value: Value): string;
}

/** Whether all keys of an object are taken for data. `name` is the key that the object itself has. */
export function isMap<Value>(
  name: string | undefined,
  members: ReadonlyMap<string, Value>,
  { kindOf, shapeOf }: MemberValues<Value>,
): boolean {
  if (members.size > MAX_FIELDS || (name !== undefined && isFieldName(name) && NAME_OF_A_MAP.test(name)))
    return true;
  const keys = [...members.keys()];
  if (keys.filter((key) => !isFieldName(key)).length * 2 > keys.length) return true;
  if (members.size < MANY_OF_A_SHAPE) return false;
  if (keys.every((key) => /\d/.test(key))) return true;
  const values = [...members.values()];
  const kinds = new Set(values.map(kindOf));
  if (kinds.size > 1) return false;
  return members.size >= MANY_OF_A_TYPE || (kinds.has('object') && new Set(values.map(shapeOf)).size === 1);
}
