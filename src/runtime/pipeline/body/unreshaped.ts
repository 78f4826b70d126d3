import type { BodyProgram } from '../../../core/shape/change-set.js';
import { unreshapedKindOf } from '../../../core/shape/formats/unreshaped.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { BodyError } from '../../../http/body-error.js';
import type { Services } from '../services.js';

const MAX_LOGGED_TYPE = 100;
/** The `type` of a JSON body that passed with its links as the service wrote them. */
const LINKS = 'links';

/** Counts a body that `program` should have run on, but that has no format. The first on each route is logged. */
export function reportUnreshaped(
  { metrics, logger }: Services,
  route: string,
  program: BodyProgram,
  direction: Direction,
  contentType: string | undefined,
): void {
  const kind = unreshapedKindOf(program, contentType);
  if (kind === undefined) return;
  const cell = metrics.unreshaped.of(route, direction, kind);
  const isFirst =
    cell.count === 0 &&
    !metrics.unreshaped.cells.some(
      ([labels, { count }]) => labels.route === route && labels.type !== LINKS && count > 0,
    );
  cell.count++;
  if (!isFirst) return;
  logger.warn(
    {
      route,
      direction,
      contentType: contentType?.slice(0, MAX_LOGGED_TYPE),
      changes: program.changes.map(({ id }) => id),
    },
    `changes apply to a ${direction} body, but its type cannot be reshaped, so it passed as it is`,
  );
}

/** Counts a response whose `links` fields could not be mapped. The first on each route is logged. */
export function reportUnmappedLinks(
  { metrics, logger }: Services,
  route: string,
  { message }: BodyError,
): void {
  if (metrics.unreshaped.of(route, 'response', LINKS).count++ === 0)
    logger.warn({ route }, `a response body ${message}, so any links in it passed as they are`);
}
