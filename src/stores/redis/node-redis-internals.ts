// The only file that touches private members of node-redis, which has no public way to these two things.

interface Internals {
  readonly options?: { keyPrefix?: string | Buffer };
  readonly _keyPrefix?: string | Buffer;
  readonly _slots?: { rediscover?(from: unknown): Promise<void> };
  eval(script: string, options: { keys: string[] }): Promise<unknown>;
}

/** Only the client of a single server shows its options. */
export function keyPrefixOf(client: object): string {
  const internals = client as Internals;
  return String(internals.options?.keyPrefix ?? internals._keyPrefix ?? '');
}

export const rediscoverFrom = (cluster: object, node: unknown): Promise<void> | undefined =>
  (cluster as Internals)._slots?.rediscover?.(node);

/** Says what is lost if this version of node-redis lacks a member. */
export async function findLimitations(client: object): Promise<string[]> {
  const internals = client as Internals;
  const limitations: string[] = [];
  if ('masters' in client && typeof internals._slots?.rediscover !== 'function') {
    limitations.push(
      'After a primary of the Cluster hangs, its sessions fail until the client finds the new one by itself.',
    );
  }
  // The client's own command adds the true prefix.
  const key = await internals.eval('return KEYS[1]', { keys: ['latchkey'] }).catch(() => undefined);
  if (typeof key === 'string' && key !== `${keyPrefixOf(client)}latchkey`) {
    limitations.push(
      'Sessions are stored without the client\'s "keyPrefix". Keep apps apart with the option "namespace".',
    );
  }
  return limitations;
}
