import { createHmac } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import type { Table } from '../../core/database/table.js';
import { Clock, randomToken, SessionRequest, sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';

const COOKIE = 'provider';
const COOKIE_LIFETIME = 3_600_000;

/** Whom a browser visits. */
export interface Visited {
  readonly name: string;
  readonly label: string;
}

export interface Attempt<Intent = unknown> {
  /** It names the attempt in URLs. */
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly intent: Intent;
  /** What `keepPosted()` was given. */
  readonly posted?: string;
}

type Row = Record<'browser' | 'details', string> & { posted: string | null; expires_at: BigIntColumn };

const secretsIn = (request: SessionRequest): string[] =>
  request.cookies.get(COOKIE).filter((value) => /^[\w-]{43}$/.test(value));

/** They come from the browser's cookie, so the table holds nothing that could finish a login. */
function derive(browserSecret: string, state: string): Pick<Attempt, 'state' | 'nonce' | 'verifier'> {
  const of = (use: string): string => createHmac('sha256', browserSecret).update(`${use} ${state}`).digest('base64url');
  return { state, nonce: of('nonce'), verifier: of('verifier') };
}

/**
 * Visits to a provider that are under way. Each works once, in the browser that began it. A cookie of its own names
 * the browser, so that a login in one tab, which replaces the session, does not void the attempt of another.
 */
@Injectable()
export abstract class AttemptTable<Intent extends { readonly purpose: string }> {
  protected abstract readonly table: Table;
  protected abstract readonly lifetimes: Record<Intent['purpose'], number>;

  constructor(
    protected readonly db: AccountsDatabase,
    private readonly clock: Clock,
    protected readonly texts: Texts,
  ) {}

  /** Stores the attempt once `prepare` has succeeded, and gives its result. */
  async begin<T>(provider: Visited, intent: Intent, prepare: (attempt: Attempt<Intent>) => T | Promise<T>): Promise<T> {
    const request = SessionRequest.require();
    const [secret = randomToken(43)] = secretsIn(request);
    const state = randomToken(43);
    const result = await prepare({ ...derive(secret, state), intent });
    await this.db.insert(this.table, {
      id: sha256(state),
      provider: provider.name,
      browser: sha256(secret),
      details: toAsciiJson(intent),
      expires_at: Math.floor(this.clock.now()) + this.lifetimeOf(intent),
    });
    request.cookies.set(COOKIE, secret, COOKIE_LIFETIME);
    return result;
  }

  /** Spends nothing. */
  async open<Purpose extends Intent['purpose']>(
    provider: Visited,
    state: string | undefined,
    purposes: readonly Purpose[],
  ): Promise<Attempt<Extract<Intent, { purpose: Purpose }>> & { readonly age: number }> {
    const where = { id: sha256(state ?? ''), provider: provider.name };
    const [row] = await this.db.find<Row>(this.table, 'browser, details, posted, expires_at', where);
    const secrets = secretsIn(SessionRequest.require());
    if (!state || !row) {
      const why = state
        ? 'Its "state" is unknown. It was used before, or is too old.'
        : 'It came back without "state".';
      // Anyone can call the address. Without the cookie, nothing shows that a login was ever begun.
      throw this.expired(provider, secrets.length > 0 ? why : undefined);
    }
    const secret = secrets.find((value) => sha256(value) === row.browser);
    if (!secret) {
      throw this.expired(
        provider,
        'A browser came back without its cookie. A login has to begin on the host of "baseUrl".',
      );
    }
    if (Number(row.expires_at) <= this.clock.now()) throw this.expired(provider, 'The person took too long.');
    const intent = JSON.parse(row.details) as Extract<Intent, { purpose: Purpose }>;
    if (!purposes.some((purpose) => purpose === intent.purpose))
      throw this.expired(provider, 'Its "state" belongs to another step.');
    const posted = row.posted ? (JSON.parse(row.posted) as string) : undefined;
    const age = this.clock.now() - (Number(row.expires_at) - this.lifetimeOf(intent));
    return { ...derive(secret, state), intent, posted, age };
  }

  /** Of parallel calls, all but one throw. */
  async spend(provider: Visited, { state }: Pick<Attempt, 'state'>): Promise<void> {
    if (!(await this.db.delete(this.table, { id: sha256(state) })))
      throw this.expired(provider, 'Another request has just used its "state".');
  }

  /** Keeps a posted field out of the URL that the browser is sent on to. */
  async keepPosted(state: string, text: string): Promise<void> {
    await this.db.update(this.table, { posted: toAsciiJson(text) }, { id: sha256(state) });
  }

  abstract expired(provider: Visited, why: string | undefined): Error;

  private lifetimeOf({ purpose }: Intent): number {
    return this.lifetimes[purpose as Intent['purpose']];
  }
}
