/** How long a store with its own expiry keeps an expired record, so that the timeout events can still show its data. */
export const KEPT_AFTER_EXPIRY = 600_000;

/** In milliseconds from now. Relative, so that it does not matter what the server's clock says. */
export const timeToLive = (expiresAt: number): number =>
  Math.ceil(Math.max(expiresAt - Date.now(), 0)) + KEPT_AFTER_EXPIRY;
