import type { Place } from '../../../config/place.js';
import { covers } from '../../../http/pattern.js';
import { PatternTable } from '../../../http/pattern-table.js';
import { splitPath } from '../../../http/target.js';
import type { Route } from '../routes.js';
import type { Compiled } from './compiled.js';
import { sampleSegments } from './patterns.js';

export function lintRoutes({ config, routes }: Compiled, root: Place): void {
  const earlier = new PatternTable<Route>();
  for (const [index, { rewrite }] of config.routes.entries()) {
    const route = routes.all[index] as Route;
    const place = root.at('routes', index, 'match');
    const hider = earlier
      .match(route.pattern.method ?? '', sampleSegments(route.pattern))
      .find(({ value }) => hides(value, route));
    if (hider) {
      const lost = route.require === undefined ? '' : `, so ${route.require} is not required`;
      place.warn(
        'hidden-route',
        `this route is never used${lost}: routes[${hider.index}] (${hider.pattern.text}) takes all its requests`,
        'The first route that matches wins. Move this one above that one, or remove it.',
      );
    }
    earlier.add(route.pattern, route);
    if (!rewrite) warnOfDoubledPath(route, place);
  }
}

/** The table has already compared the methods. */
function hides(earlier: Route, later: Route): boolean {
  return (
    earlier.servesHost(later.host ?? '') && covers({ ...earlier.pattern, method: undefined }, later.pattern)
  );
}

function warnOfDoubledPath({ pattern, upstream }: Route, place: Place): void {
  const url = upstream?.config.urls[0];
  const base = url === undefined ? [] : splitPath(new URL(url).pathname);
  if (base.length === 0 || base.some((segment, index) => segment !== pattern.parts[index]?.text)) return;
  const prefix = `/${base.join('/')}`;
  place.warn(
    'doubled-path',
    `the URL of ${upstream?.name} ends in ${prefix} too, so the service gets ${prefix}${prefix}`,
    "Remove the path from the upstream's URL.",
  );
}
