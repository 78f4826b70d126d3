import type { BodyProgram } from '../../../core/shape/change-set.js';
import { unreshapedKindOf } from '../../../core/shape/formats/unreshaped.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Services } from '../services.js';

const MAX_LOGGED_TYPE = 100;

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
    !metrics.unreshaped.cells.some(([labels, { count }]) => labels.route === route && count > 0);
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
