import { Refusal } from '../../../http/refusal.js';
import { quote } from './edit-scope.js';

/** A gateway has one project and one environment. A request for another must not get this one's flags. */
export function notFoundUnless(what: string, key: string, only: string): Refusal | undefined {
  if (key === only) return undefined;
  return new Refusal('no-route', `There is no ${what} ${quote(key)}. This gateway's is ${quote(only)}.`);
}
