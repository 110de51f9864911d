/**
 * The fields of the option `profile`. Augment it to type them.
 *
 * @example
 * declare module 'nest-latchkey/client' { interface AccountProfile { fullName: string } }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- The app fills it.
export interface AccountProfile {}

/** An answer's `profile`: the app's fields once it has typed them, and any fields until then. */
export type WithProfile = keyof AccountProfile extends never
  ? { profile?: Record<string, unknown> }
  : { profile: AccountProfile };

/** Profile fields are sent beside a route's own fields. `null` clears one. */
export type ProfileInput = keyof AccountProfile extends never
  ? Record<string, unknown>
  : { [Name in keyof AccountProfile]?: AccountProfile[Name] | null };
