import { randomToken } from '../../core/session-port.js';

/** How long the token before the current one is taken for a parallel request rather than for a copy. */
const GRACE = 30_000;
/** Another machine's clock may be ahead by this much. */
const MAX_SKEW = 120_000;

/** Names this process's clock. */
const OWN_CLOCK = randomToken(8);

/** A moment as the app and as the database see it, in milliseconds. */
export interface Moment {
  readonly app: number;
  readonly database: number;
}

/** When a grace began, besides by the app's clock. A row of an earlier release has neither. */
export interface GraceStart {
  readonly clock?: string;
  readonly databaseTime?: number;
}

export const graceFrom = ({ database }: Moment): GraceStart => ({ clock: OWN_CLOCK, databaseTime: database });

/** A false theft logs a member out, so two instances' clocks are compared only with room for their difference. */
export function isGraceOver(began: number, { clock, databaseTime }: GraceStart, now: Moment): boolean {
  if (databaseTime !== undefined && now.database - databaseTime > GRACE) return true;
  return now.app - began > GRACE + (clock === undefined || clock === OWN_CLOCK ? 0 : MAX_SKEW);
}
