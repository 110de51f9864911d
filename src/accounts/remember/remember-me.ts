import { Inject, Injectable } from '@nestjs/common';
import { signOut } from '../../auth/current-user.js';
import { isForeign, isSafeMethod } from '../../http/csrf.js';
import { currentContext, type RequestContext } from '../../http/request-context.js';
import { Engine } from '../../session/engine.js';
import { sha256 } from '../../session/ids.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import { endSessions } from '../../session/revocation.js';
import { AccountEvents } from '../account-events.js';
import type { StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { AccountTable } from '../storage/account-table.js';
import { clientAddress } from '../throttle/client-address.js';
import { chainOf, ChainTable, nextToken, type Chain, type Secret } from './chain-table.js';
import { expireCookie, readCookies, sendCookie } from './remember-cookie.js';
import { openRestoredSession } from './restored-session.js';

/** How long the token before the current one is taken for a parallel request rather than for a copy. */
const GRACE = 30_000;

interface NewChain {
  readonly id: string;
  /** For when its session exists. */
  deliver(): void;
  /** For when the login has failed, or the chain would be listed as a device. */
  abandon(): Promise<unknown>;
}

/** Logins that outlast their session's timeouts, and nothing else. */
@Injectable()
export class RememberMe {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly chains: ChainTable,
    private readonly accounts: AccountTable,
    private readonly engine: Engine,
    private readonly events: AccountEvents,
  ) {
    engine.hooks.ending.push((meta) => this.endWith(meta));
    engine.hooks.revoking.push((userId, spared) => chains.deleteAll(userId, chainOf(spared)));
  }

  /** Starts a chain, unless this client takes no cookies. */
  async begin(context: RequestContext, account: StoredAccount): Promise<NewChain | undefined> {
    const { rememberFor } = this.settings;
    if (rememberFor === 0 || !context.main.channel.answersByCookie) return undefined;
    const secret = await this.chains.create(account, context.main.client(), rememberFor);
    return {
      id: secret.id,
      deliver: () => sendCookie(context, secret, rememberFor),
      abandon: () => this.chains.delete(secret.id).catch(() => undefined),
    };
  }

  /** The cookies of a request that has no user, if that request may be signed in by one. */
  offeredIn(context: RequestContext): Secret[] | undefined {
    const secrets = readCookies(context);
    if (secrets.length === 0 || this.settings.rememberFor === 0 || context.headSent) return undefined;
    const { req, main, runtime } = context;
    const { csrf } = runtime.settings;
    if (main.state.straggler || main.state.chosen || !main.channel.answersByCookie) return undefined;
    return csrf && !isSafeMethod(req) && isForeign(req, csrf.trustedOrigins) ? undefined : secrets;
  }

  /** Signs the request in if one secret is good. Says whether it made the session, which other tabs may share. */
  async restore(context: RequestContext, secrets: Secret[]): Promise<boolean> {
    const secret = secrets.length > 1 ? await this.choose(secrets) : secrets[0];
    if (!secret) return false;
    const exchange = await this.exchange(context, secret);
    if (!exchange) {
      expireCookie(context);
      return false;
    }
    const { chain, account } = exchange;
    const { main } = context;
    // The token is spent, so the client needs the next even if the rest fails.
    const lifetime = Math.max(chain.expiresAt - this.engine.clock.now(), 1);
    sendCookie(context, { ...secret, token: nextToken(secret.token, chain.salt) }, lifetime);
    const created = await openRestoredSession(main.state, chain, secret.token);
    // The CSRF check has to treat the session as one that came by cookie.
    main.written ||= !main.channel.arrival && !isSafeMethod(context.req);
    // Whoever ends a chain looks for its session afterwards, so one of us sees the other.
    if (!(await this.chains.find(chain.id))) await signOut(context);
    else if (created) this.events.announce('login', account);
    return created;
  }

  /** Ends the chain with its session. */
  async end({ id, accountId }: Pick<Chain, 'id' | 'accountId'>): Promise<void> {
    await this.chains.delete(id);
    await endSessions(this.engine, accountId, 'revoked', (meta) => chainOf(meta) === id);
  }

  /** Of several cookies, the one whose chain is live. None if two chains are, as one may have been planted. */
  private async choose(secrets: Secret[]): Promise<Secret | undefined> {
    const found = await Promise.all(
      secrets.map(async (secret) => ({ secret, chain: await this.chains.find(sha256(secret.series)) })),
    );
    const live = found.filter(({ chain }) => chain);
    if (new Set(live.map(({ secret }) => secret.series)).size > 1) return undefined;
    const current = live.find(({ secret, chain }) => chain?.tokenHash === sha256(secret.token));
    return (current ?? live[0] ?? found[0])?.secret;
  }

  /** Gives the chain as it is after the token was spent, by this request or by a parallel one. */
  private async exchange(context: RequestContext, { series, token }: Secret) {
    let chain = await this.chains.find(sha256(series));
    const account = chain && (await this.accounts.byId(chain.accountId));
    if (!chain || account?.status !== 'active' || account.stamp !== chain.stamp) return undefined;
    if (chain.tokenHash === sha256(token)) {
      await this.chains.rotate(chain, token, context.main.client());
      chain = await this.chains.find(chain.id);
      if (!chain) return undefined;
    }
    const isPrevious = chain.tokenHash === sha256(nextToken(token, chain.salt));
    if (isPrevious && this.engine.clock.now() - chain.rotatedAt <= GRACE) return { chain, account };
    await this.end(chain);
    this.events.emit('rememberTheft', { accountId: account.id, address: clientAddress() });
    return undefined;
  }

  private async endWith({ handle, userId, ...meta }: SessionMeta): Promise<void> {
    const id = meta.notes?.remember;
    if (id === undefined || userId === undefined) return;
    if (await this.chains.delete(id)) {
      // A parallel request may just have exchanged the token for a new session.
      await endSessions(this.engine, userId, 'revoked', (other) => chainOf(other) === id && other.handle !== handle);
    }
    const context = currentContext.getStore();
    if (context?.main.state.stored?.meta.handle === handle) expireCookie(context);
  }
}
