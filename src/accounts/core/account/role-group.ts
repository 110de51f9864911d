import { andThen, type MaybePromise, type SessionRequest, type Sessions } from '../session-port.js';
import { toPublic, type Account } from './account.js';

/** The accounts that have one of some roles, such as the admins, or those who need a second factor. */
export class RoleGroup {
  /** With those that include them through `roleHierarchy`. */
  readonly roles: ReadonlySet<string>;

  constructor(
    private readonly sessions: Sessions,
    roles: readonly string[],
  ) {
    this.roles = sessions.rolesThatInclude(roles);
  }

  isAmong(roles: Iterable<string>): boolean {
    for (const role of roles) if (this.roles.has(role)) return true;
    return false;
  }

  /** Whether `@Roles()` would let the account in, also by `rolesOf` and `loadUser`. */
  has(account: Account, request?: SessionRequest): MaybePromise<boolean> {
    if (this.roles.size === 0) return false;
    return andThen(this.sessions.rolesOf(toPublic(account), request), (held) => this.isAmong(held));
  }

  /** As `has()`, where nothing is granted. The app's `rolesOf` may be written for another kind of user, and throw. */
  async isKnownToHave(account: Account, request?: SessionRequest): Promise<boolean> {
    try {
      return await this.has(account, request);
    } catch {
      return false;
    }
  }

  /** For a rule that guards the group. A stored role counts even where the app's own reading leaves it out. */
  mayHave(account: Account, request?: SessionRequest): MaybePromise<boolean> {
    return this.isAmong(account.roles) || this.has(account, request);
  }
}
