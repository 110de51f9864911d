import { Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { AccountLoader } from '../../core/account/account-loader.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import type { Attempt, LoginStage } from '../../core/login/login-stage.js';
import { noteOf, writeGuestNote } from '../../core/login/notes.js';
import { own, put, SessionRequest, Sessions, sha256 } from '../../core/session-port.js';
import { KeptKeys } from './kept-source.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Features } from '../../core/feature-registry.js';
import { hasFactors } from '../../core/login/factors.js';

/** For each key, the hash of the value that a guest's session has copied to an account. */
type Copied = Map<string, string | undefined>;

function copiedTo(id: string, request: SessionRequest | undefined): Copied | undefined {
  const [accountId, ...copied] = JSON.parse(noteOf(request?.meta, 'copiedKeys') ?? '[]') as [
    string?,
    ...[string, string][],
  ];
  return accountId === id ? new Map(copied) : undefined;
}

/** Copies a guest's kept keys to their sign-up, as their session may be gone or elsewhere at the first login. */
@Injectable()
export class SignUpData implements FeatureHooks {
  /** Before the second factor, as a login that waits for it loses the guest's notes. */
  readonly loginStage: LoginStage = { order: 30, pass: (attempt) => this.settle(attempt) };

  constructor(
    private readonly kept: KeptKeys,
    private readonly loader: AccountLoader,
    private readonly sessions: Sessions,
    private readonly features: Features,
    private readonly db: AccountsDatabase,
  ) {}

  async signedUp(account: StoredAccount): Promise<void> {
    const request = SessionRequest.current();
    await request?.load();
    // A member's keys belong to another account. Without its note, a guest's would be merged with their own copy.
    if (!request?.meta || request.meta.userId !== undefined || !request.canKeepNotes) return;
    const before = copiedTo(account.id, request);
    const keys = await this.copy(request, account, before ?? new Map<string, string>());
    const copied = keys.map((key) => [key, this.hashOf(request.values, key)]).filter(([, hash]) => hash);
    if (before ?? copied.length > 0) await writeGuestNote('copiedKeys', JSON.stringify([account.id, ...copied]));
  }

  /** A stranger may have made the sign-up. An account that has been used keeps its data. */
  async reclaimed({ id, status }: StoredAccount, tx: Transaction): Promise<void> {
    if ((status !== 'unverified' && status !== 'pending') || copiedTo(id, SessionRequest.current())) return;
    const clear = (table: string): string =>
      `UPDATE ${table} SET kept = NULL, kept_version = kept_version + 1 WHERE id = ?`;
    await tx.change(ACCOUNTS, clear, [id]);
  }

  /** The browser that signed up logs in. What the account has from it must not be merged in a second time. */
  private async settle({ request, account }: Attempt): Promise<undefined> {
    const copied = copiedTo(account.id, request);
    if (!request?.canKeepNotes || !copied) return;
    const unchanged = [...copied]
      .filter(([key, hash]) => this.hashOf(request.values, key) === hash)
      .map(([key]) => key);
    // Whoever has shown only the first of two factors must not write to the account.
    const mayWrite = !(await hasFactors(this.features, account, this.db));
    request.session.forget(mayWrite ? await this.copy(request, account, copied) : unchanged);
    request.addNotes({ copiedKeys: '[]' });
  }

  /** Brings the account's copy up to date where nobody else has changed it. Gives the keys that need no merging. */
  private async copy(request: SessionRequest, account: StoredAccount, copied: Copied): Promise<string[]> {
    const guest = request.values;
    const keys = [...new Set([...Object.keys(guest), ...copied.keys()])].filter((key) => this.kept.owns(key));
    const found = keys.length > 0 && (await this.loader.load(account.id));
    if (!found || found.account.stamp !== account.stamp) return [];
    let settled: string[] = [];
    const change = (kept: Record<string, unknown>): void => {
      settled = [];
      for (const key of keys) {
        const ofGuest = this.hashOf(guest, key);
        const ofAccount = this.hashOf(kept, key);
        const isUntouched = ofAccount === undefined || ofAccount === copied.get(key);
        if (isUntouched && ofGuest) put(kept, key, own(guest, key));
        else if (isUntouched) Reflect.deleteProperty(kept, key);
        if (ofGuest && (isUntouched || ofGuest === copied.get(key) || ofGuest === ofAccount)) settled.push(key);
      }
    };
    try {
      await this.sessions.changeKept(this.kept.sourceUnder(account, found.row), change);
      return settled;
    } catch (error) {
      // The account is gone, is someone else's by now, or is full. The guest's session still has the values.
      if (hasCode(error, 'SESSION_ENDED') || hasCode(error, 'SESSION_TOO_LARGE')) return [];
      throw error;
    }
  }

  private hashOf(values: Record<string, unknown>, key: string): string | undefined {
    const text = this.sessions.storedForm(values, key);
    return text && sha256(text).slice(0, 16);
  }
}
