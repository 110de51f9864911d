import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AccountTable } from '../../core/account/account-table.js';
import type { AccountWithPassword } from '../../core/account/account.js';
import type { FeatureHooks, OldAccount } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { HookLine, LONGEST_PADDING } from '../../core/throttle/hook-line.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { PasswordHasher } from './password-hasher.js';
import { performance } from '../../../timers.js';

interface PasswordCheck {
  readonly account: AccountWithPassword | undefined;
  readonly isRight: boolean;
}

/** A sign-up has proven nothing, so it does not hide an old user of the same name. */
const isSettled = (account: AccountWithPassword | undefined): boolean =>
  account !== undefined && account.status !== 'unverified';

/** Checks a login's password against its account or, if it has none, against the app's old users. */
@Injectable()
export class LoginCheck {
  /** A moving average of the time that looking for an old user takes. */
  private lookUpTime?: number;
  private readonly lookUps: HookLine;

  constructor(
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly hasher: PasswordHasher,
    private readonly throttle: Throttle,
  ) {
    this.lookUps = new HookLine(throttle);
  }

  /** The right password of an old user makes their account. */
  async check(login: string, password: string, account: AccountWithPassword | undefined): Promise<PasswordCheck> {
    const source = this.source;
    if (!source || isSettled(account)) {
      const result = await this.verify(account, password);
      if (source && !result.isRight) await this.imitateLookUp(source, login);
      return result;
    }
    const started = performance.now();
    const old = await this.lookUp(source, login).catch(async (error: unknown) => {
      // A wrong password for an account meets this failure only after its hash.
      await this.hasher.verify(undefined, password);
      throw error;
    });
    // A parallel login may have made the account by now.
    const current = await this.accounts.byLogin(login);
    const time = Math.min(performance.now() - started, LONGEST_PADDING);
    this.lookUpTime = 0.8 * (this.lookUpTime ?? time) + 0.2 * time;

    if (!old || isSettled(current)) return this.verify(current, password);
    if (!(await this.hasher.verify(old.passwordHash, password))) return { account: undefined, isRight: false };
    const passwordHash = await this.hasher.hashWithoutLimit(password);
    const moved = await old.moveIn({ passwordHash });
    if (moved) return { account: { ...moved, passwordHash }, isRight: true };
    // Whatever account has the name by now opens only with its own password.
    return this.verify(await this.accounts.byLogin(login), password);
  }

  private lookUp(source: FeatureHooks, login: string): Promise<OldAccount | undefined> {
    return this.lookUps.ask(async () => source.findOldUser?.(login));
  }

  /** Otherwise the missing look-up would show that the account exists. */
  private async imitateLookUp(source: FeatureHooks, login: string): Promise<void> {
    if (this.lookUps.isStalled) await this.lookUp(source, login);
    else if (this.lookUpTime) await this.throttle.withoutPlace(() => sleep(this.lookUpTime));
  }

  private get source(): FeatureHooks | undefined {
    return this.features.hooks.find((hooks) => 'findOldUser' in hooks);
  }

  private async verify(account: AccountWithPassword | undefined, password: string): Promise<PasswordCheck> {
    return { account, isRight: await this.hasher.verify(account?.passwordHash, password) };
  }
}
