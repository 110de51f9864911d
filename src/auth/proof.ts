import type { SessionMeta } from '../session/records/stored-session.js';

// A session's notes record how and when its user was proven. Their names are part of the stored format.

export type Notes = NonNullable<SessionMeta['notes']>;

/** How a user has shown who they are. What is left out is unknown, which never counts as shown. */
export interface Proof {
  /** The first factor, such as `password`. It is only a name: no rule lets anyone in because of it. */
  readonly method?: string;
  readonly provider?: string;
  readonly secondFactor?: string;
  /** When they logged in, if that was before the session got its present id. */
  readonly since?: number;
  /** When they last gave a proof themselves, as opposed to a cookie. */
  readonly confirmedAt?: number;
  /** Someone else who acts as the user, and who is the one that was proven. */
  readonly actorId?: string;
  /** The login lasts only as long as passport's entry in the session's data does. */
  readonly isByPassport?: boolean;
  /** The organization whose identity provider has proven them. */
  readonly organizationId?: string;
  /** Nothing but that provider has, so they are trusted no further than that organization is. */
  readonly isConfined?: boolean;
}

export const actorIdOf = (session: SessionMeta | undefined): string | undefined => session?.notes?.actor;

/** The only organization that the session may enter, if it is confined to one. */
export const confinementOf = (session: SessionMeta | undefined): string | undefined =>
  session?.notes?.confined === '1' ? session.notes.byOrganization : undefined;

export const hasPassportLogin = (session: SessionMeta | undefined): boolean => session?.notes?.passport !== undefined;

/** Gives the proof, and the notes that are no part of it. */
export function readProof(notes: Notes = {}): { proof: Proof; rest: Notes } {
  const { method, provider, secondFactor, since, confirmedAt, actor, passport, byOrganization, confined, ...rest } =
    notes;
  const proof = {
    method,
    provider,
    // A factor that was removed leaves an empty note, and a login that was never confirmed may have a zero.
    secondFactor: secondFactor === '' ? undefined : secondFactor,
    since: Number(since) || undefined,
    confirmedAt: Number(confirmedAt) || undefined,
    actorId: actor,
    isByPassport: passport !== undefined,
    organizationId: byOrganization,
    isConfined: confined === '1' || undefined,
  };
  return { proof, rest };
}

export const proofOf = (session: SessionMeta | undefined): Proof => readProof(session?.notes).proof;

export function proofNotes(proof: Proof): Notes {
  const { method, provider, secondFactor, since, confirmedAt, actorId, isByPassport, organizationId, isConfined } =
    proof;
  const notes = {
    method,
    provider,
    secondFactor,
    since: since && String(Math.floor(since)),
    confirmedAt: confirmedAt && String(Math.floor(confirmedAt)),
    actor: actorId,
    passport: isByPassport && '1',
    byOrganization: organizationId,
    confined: isConfined === undefined ? undefined : String(+isConfined),
  };
  return Object.fromEntries(Object.entries(notes).filter(([, value]) => typeof value === 'string')) as Notes;
}

/** The session as it is once more has been proven in it. */
export const withProof = (session: SessionMeta, proof: Proof): SessionMeta => ({
  ...session,
  notes: { ...session.notes, ...proofNotes(proof) },
});

/** The session as it would be if only this organization's provider had proven it. */
export function asConfined(session: SessionMeta, organizationId: string): SessionMeta {
  const { proof, rest } = readProof(session.notes);
  const byProvider = { ...proof, method: 'sso', confirmedAt: undefined, organizationId, isConfined: true };
  return { ...session, notes: { ...rest, ...proofNotes(byProvider) } };
}
