import type { StoredAccount } from '../account/account.js';
import type { Notes, SessionMeta } from '../session-port.js';

// A session's notes record how and when its user was proven. Their names are part of the stored format.

/** How someone has shown that an account is theirs. */
export interface Login {
  /** Such as `password` or `provider`. `app` means that the app's own code vouches for them. */
  readonly method: string;
  /** The kind of second factor that was shown too. */
  readonly secondFactor?: string;
  /** They asked to be remembered on this device. */
  readonly remember?: boolean;
  /** What the feature wants stored with the session. */
  readonly notes?: Notes;
}

export const confirmationNotes = (now: number): Notes => ({ confirmedAt: String(Math.floor(now)) });

/** The stamp is the one that the proof was checked under: if it has changed since, the session is never admitted. */
export const proofNotes = ({ stamp }: StoredAccount, { method, secondFactor, notes }: Login): Notes => ({
  ...notes,
  stamp,
  method,
  ...(secondFactor && { secondFactor }),
});

/** The proof of a session, for the one that takes its place. */
export function loginOf(session: SessionMeta | undefined): Login {
  const { method = 'app', secondFactor, remember, ...notes } = session?.notes ?? {};
  return {
    method,
    secondFactor,
    remember: remember !== undefined || 'lasting' in notes,
    notes: { confirmedAt: '0', ...notes },
  };
}

/** A session that a remember-me cookie, an old app or an earlier release made has never been confirmed. */
export const confirmedAt = (session: SessionMeta | undefined): number => Number(session?.notes?.confirmedAt ?? 0);

/** The note of a login at which the account needed a second factor already. If the app made it, the app has vouched. */
export const FACTOR_NEEDED: Notes = { factorNeeded: '1' };

export const hasPassedSecondFactor = ({ notes = {} }: SessionMeta): boolean =>
  Boolean(notes.secondFactor) || (notes.method === 'app' && notes.factorNeeded !== undefined);

/** A login that the app made itself carries no stamp. It is ended by revocation alone. */
export function admits(account: StoredAccount, { handle, notes }: SessionMeta): boolean {
  const stamp = notes?.stamp ?? account.stamp;
  return account.status === 'active' && (stamp === account.stamp || handle === account.spared);
}
