import { Injectable } from '@nestjs/common';
import { currentContext } from '../../http/request-context.js';
import { Engine } from '../../session/engine.js';
import { liveSessionsOf } from '../../session/revocation.js';
import { SessionRegistry } from '../../session/session-registry.js';
import type { StoredAccount } from '../account.js';
import { chainOf, ChainTable } from '../remember/chain-table.js';
import { RememberMe } from '../remember/remember-me.js';

/** A live session, or a remembered browser whose session has timed out. */
export interface Device {
  /** Names it for `revokeDevice()`. It is no credential. */
  handle: string;
  /** Whether it has made the current request. */
  current: boolean;
  remembered: boolean;
  createdAt: Date;
  lastUsedAt: Date;
  address: string | undefined;
  userAgent: string | undefined;
}

@Injectable()
export class Devices {
  constructor(
    private readonly engine: Engine,
    private readonly registry: SessionRegistry,
    private readonly chains: ChainTable,
    private readonly remember: RememberMe,
  ) {}

  async list({ id, stamp }: StoredAccount): Promise<Device[]> {
    const sessions = await liveSessionsOf(this.engine, id);
    const chains = (await this.chains.listFor(id)).filter((chain) => chain.stamp === stamp);
    const own = currentContext.getStore()?.main.state.stored?.meta.handle;
    const awake = sessions.map((meta) => ({ ...meta, remembered: chains.some((chain) => chain.id === chainOf(meta)) }));
    const asleep = chains
      .filter((chain) => !sessions.some((meta) => chainOf(meta) === chain.id))
      .map((chain) => ({ ...chain, ...chain.client, handle: chain.id, touchedAt: chain.rotatedAt, remembered: true }));
    return [...awake, ...asleep]
      .sort((a, b) => b.touchedAt - a.touchedAt)
      .map(({ handle, remembered, createdAt, touchedAt, address, userAgent }) => ({
        handle,
        current: handle === own,
        remembered,
        createdAt: new Date(createdAt),
        lastUsedAt: new Date(touchedAt),
        address,
        userAgent,
      }));
  }

  async revoke(accountId: string, handle: string): Promise<boolean> {
    const chain = (await this.chains.listFor(accountId)).find(({ id }) => id === handle);
    if (!chain) return this.registry.revoke(handle, accountId);
    await this.remember.end(chain);
    return true;
  }
}
