import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../account/account.js';
import type { RoleGroup } from '../account/role-group.js';
import { Features } from '../feature-registry.js';
import { andThen, type MaybePromise, type SessionRequest } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import type { Claim } from './proof.js';

/** `lacksFactor`: the credential is good, but the account needs a second factor that it has not shown. */
export type Verdict = 'admitted' | 'ended' | 'lacksFactor';

/** Whether the account is active, and nothing has voided its credentials since this one was issued. */
export const isCurrent = (
  account: StoredAccount,
  { stamp = account.stamp, handle }: Omit<Claim, 'hasSecondFactor'>,
): boolean => account.status === 'active' && (stamp === account.stamp || handle === account.spared);

/** The one check that every credential of an account passes, at every request. It makes no query of its own. */
@Injectable()
export class Admission {
  constructor(
    private readonly features: Features,
    private readonly texts: Texts,
  ) {}

  check(account: StoredAccount, claim: Claim, request: SessionRequest): MaybePromise<Verdict> {
    if (!isCurrent(account, claim)) return 'ended';
    if (claim.hasSecondFactor) return 'admitted';
    return andThen(this.needsByRow(account, request), (isNeeded) => (isNeeded ? 'lacksFactor' : 'admitted'));
  }

  /** The rest of the check: the roles that cost this credential its user if the app's own reading gives one of them. */
  barredRoles(claim: Claim): ReadonlySet<string> | undefined {
    const roles = claim.hasSecondFactor ? undefined : this.group?.roles;
    return roles?.size ? roles : undefined;
  }

  /** It also asks the app for the account's roles, so it is not for a session that is being loaded. */
  async needsSecondFactor(account: StoredAccount, request: SessionRequest | undefined): Promise<boolean> {
    return (await this.needsByRow(account, request)) || ((await this.group?.isKnownToHave(account, request)) ?? false);
  }

  /** For a step that only the account's owner may take, and not someone who acts as them. */
  refuseActor(request: SessionRequest | undefined): void {
    if (request?.actorId === undefined) return;
    const [refusal] = this.features.hooks.flatMap((hooks) => hooks.refusalOfActor?.() ?? []);
    throw refusal ?? this.texts.refuse('LOGIN_REQUIRED');
  }

  private get group(): RoleGroup | undefined {
    return this.features.hooks.find((hooks) => hooks.groupNeedingFactor)?.groupNeedingFactor;
  }

  private needsByRow(account: StoredAccount, request: SessionRequest | undefined): MaybePromise<boolean> {
    let isNeeded: MaybePromise<boolean> = false;
    for (const hooks of this.features.hooks) {
      if (!hooks.needsSecondFactor) continue;
      isNeeded = andThen(isNeeded, (already) => already || (hooks.needsSecondFactor?.(account, request) ?? false));
    }
    return isNeeded;
  }
}
