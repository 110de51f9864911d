import type { StoredAccount } from '../account/account.js';
import {
  proofNotes,
  readProof,
  type Notes,
  type Proof,
  type SessionMeta,
  type SessionRequest,
} from '../session-port.js';
import type { FeatureNotes } from './notes.js';

// What accounts add to the proof in a session's notes. No other code of accounts knows how a login is stored.

/** How someone has shown that an account is theirs. */
export interface Login extends Proof {
  /** The app's own code vouches for them. It holds for that one call, and is never stored. */
  readonly isVouched?: boolean;
  /** The account needed a second factor already when the app vouched for them. */
  readonly isFactorWaived?: boolean;
  /** Which one was shown, of a kind of factor that an account can have several of. */
  readonly factorId?: string;
  /** For a login that a cookie has restored: the factors of the one that it continues, in their order. */
  readonly restoredFrom?: readonly string[];
  /** They asked to stay logged in on this device. */
  readonly remember?: boolean;
  /** What features want stored with the session. */
  readonly notes?: FeatureNotes;
}

/** A login as a way in begins it. Only one that is read from an old session can have an unknown method. */
export type FirstFactor = Login & { readonly method: string };

/** What began the login, or the one that it continues. */
export const firstFactorOf = ({ restoredFrom, method }: Login): string | undefined => restoredFrom?.[0] ?? method;

export const factorsShownIn = ({ restoredFrom = [], method, secondFactor }: Login): string[] =>
  [...restoredFrom, method, secondFactor].filter((name) => name !== undefined);

/** What a credential says for itself when it asks to be admitted. */
export interface Claim {
  /** The account's stamp when the credential was issued. One without is ended by revocation alone. */
  readonly stamp?: string;
  readonly handle?: string;
  readonly hasSecondFactor: boolean;
}

/** A login that has to wait, as its session keeps it. That session has no user. */
export interface HeldLogin {
  readonly accountId: string;
  readonly stamp: string;
  readonly until: number;
  readonly login: Login;
  /** The account had no factor at the first step, and may set one up. */
  readonly isSetup: boolean;
  /** Where a browser goes on, if the login came of a session that was signed in. */
  readonly resumeAt?: string;
}

/** The stamp is the one that the proof was checked under: if it has changed since, the session is never admitted. */
export const loginNotes = ({ stamp }: StoredAccount, login: Login): Notes => ({
  ...login.notes,
  ...proofNotes(login),
  ...(login.factorId && { factorId: login.factorId }),
  ...(login.restoredFrom?.length && { restoredFrom: login.restoredFrom.join(' ') }),
  ...(login.isFactorWaived && { factorNeeded: '1' }),
  stamp,
});

/** Release 0.2 wrote `factorNeeded` at every login of such an account, and meant a waiver only with this method. */
const isFactorWaived = (notes: Notes): boolean => notes.method === 'app' && notes.factorNeeded !== undefined;

/** The login of a session, for the one that takes its place. */
export function loginOf(session: SessionMeta | undefined): Login {
  const { proof, rest } = readProof(session?.notes);
  const { stamp: _stamp, factorNeeded: _waiver, factorId, restoredFrom, remember, ...notes } = rest;
  return {
    ...proof,
    since: proof.since ?? session?.createdAt,
    factorId,
    restoredFrom: restoredFrom?.split(' '),
    isFactorWaived: isFactorWaived(session?.notes ?? {}),
    remember: remember !== undefined || 'lasting' in notes,
    notes,
  };
}

export const claimOf = ({ handle, notes = {} }: SessionMeta): Claim => ({
  stamp: notes.stamp,
  handle,
  hasSecondFactor: Boolean(notes.secondFactor) || isFactorWaived(notes),
});

/** A confirmation is a proof of the member's own, so it also lifts a confinement. */
export function noteConfirmation(request: SessionRequest, now: number): Promise<void> {
  return request.addNotesUnderNewId(proofNotes({ confirmedAt: now, ...(request.confinedTo && { isConfined: false }) }));
}

export function forgetSecondFactor(request: SessionRequest): void {
  request.addNotes(proofNotes({ secondFactor: '' }));
}

type StoredHeldLogin = Omit<HeldLogin, 'login'> & {
  login: Pick<Login, 'method' | 'secondFactor' | 'factorId' | 'restoredFrom' | 'remember'> & { notes?: Notes };
};

/** Only the factors that were shown are kept. The app's word does not outlast the wait, and what ends it lifts a confinement. */
export function heldLoginNotes({ login, ...held }: HeldLogin, confirmedAt: number | undefined): Notes {
  const { method, provider, organizationId, secondFactor, factorId, restoredFrom, remember, notes } = login;
  const stored: StoredHeldLogin = {
    ...held,
    login: {
      method,
      secondFactor,
      factorId,
      restoredFrom,
      remember,
      notes: { ...notes, ...proofNotes({ provider, organizationId }) },
    },
  };
  return { pending: JSON.stringify(stored), ...proofNotes({ confirmedAt }) };
}

/** Tells one held login from another. */
const heldLoginText = (session: SessionMeta | undefined): string | undefined => session?.notes?.pending;

export function heldLoginOf(session: SessionMeta | undefined): HeldLogin | undefined {
  const text = heldLoginText(session);
  if (text === undefined) return undefined;
  const { login, ...held } = JSON.parse(text) as StoredHeldLogin;
  const { proof, rest } = readProof(login.notes);
  const { stamp: _stamp, factorNeeded: _waiver, ...notes } = rest;
  return { ...held, login: { ...login, provider: proof.provider, organizationId: proof.organizationId, notes } };
}
