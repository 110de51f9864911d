/** `I` is idle, `T` in a transaction and `E` in one that has failed. Older versions of pg do not tell. */
export const postgresStatus = (client: unknown): string | null | undefined =>
  (client as { getTransactionStatus?(): string | null }).getTransactionStatus?.();

/** With a query running, pg's `end()` destroys the socket. The pool drops an ending client when it is released. */
export function destroyPostgresConnection(client: unknown): void {
  (client as { end(): Promise<void> }).end().catch(() => undefined);
}
