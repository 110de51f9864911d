import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../account/account-events.js';
import { toPublic, type StoredAccount } from '../account/account.js';
import { Features } from '../feature-registry.js';
import type { SessionRequest } from '../session-port.js';
import { clientIp } from '../throttle/client-ip.js';
import type { Login } from './proof.js';

const factsOf = ({ method, secondFactor, provider }: Login) => ({ method, secondFactor, provider });

/** When the app logs a user in as someone else, with no proof, the log has to name that user. */
export const switchedBy = ({ meta }: SessionRequest, { isVouched }: Login) => (isVouched ? meta?.userId : undefined);

/** Tells features, listeners and the audit log what came of an attempt to log in. */
@Injectable()
export class LoginReports {
  constructor(
    private readonly features: Features,
    private readonly events: AccountEvents,
  ) {}

  /** Tells of a login that has its session. One that cannot be recorded does not stand. */
  async announce(request: SessionRequest, account: StoredAccount, login: Login, by?: string): Promise<void> {
    try {
      await this.tellFeatures(request, account, login);
      await this.events.report('login', { account: toPublic(account) }, { ...factsOf(login), by });
    } catch (error) {
      await request.signOut();
      throw error;
    }
  }

  /** For a login whose session the app or passport is about to start. */
  async recordOutsideLogin(request: SessionRequest, account: StoredAccount, login: Login): Promise<void> {
    await this.tellFeatures(request, account, login);
    const facts = { ...factsOf(login), by: switchedBy(request, login) };
    await this.events.record({ type: 'login', accountId: account.id, facts });
  }

  /** For a right proof that leads to no session yet. */
  recordStep(type: 'authenticated' | 'secondFactorAsked', accountId: string, login: Login): Promise<void> {
    return this.events.record({ type, accountId, facts: factsOf(login) });
  }

  /** Records an attempt that has failed for `reason`, which is the code of its refusal. */
  recordFailure(accountId: string | undefined, login: Login, reason: string): Promise<void> {
    return this.events.record({ type: 'loginFailed', accountId, facts: { ...factsOf(login), reason } });
  }

  /** As `recordFailure()`, for a wrong password, code or passkey. Listeners hear of these too. */
  reportWrongProof(accountId: string | undefined, login: Login, reason: string): Promise<void> {
    return this.events.report('loginFailed', { accountId, address: clientIp() }, { ...factsOf(login), reason });
  }

  private async tellFeatures(request: SessionRequest, account: StoredAccount, login: Login): Promise<void> {
    for (const hooks of this.features.hooks) await hooks.loggedIn?.(request, account, login);
  }
}
