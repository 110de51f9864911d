import { andThen, type MaybePromise } from './maybe-promise.js';

/** The options that decide which roles a user has. */
export interface RoleSettings {
  readonly rolesOf?: (user: unknown) => unknown;
  readonly roleHierarchy: ReadonlyMap<string, readonly string[]>;
}

const toRoles = (given: unknown): string[] =>
  (Array.isArray(given) ? (given as unknown[]) : [given])
    .filter((role) => typeof role === 'string' || typeof role === 'number')
    .map(String);

/** The roles in a user's `roles` or `role`, as text. */
export function rolesIn(user: unknown): string[] {
  const { roles, role } = user as { roles?: unknown; role?: unknown };
  return toRoles(roles ?? role);
}

/** A user's own roles, and those that they include through `roleHierarchy`. */
export function heldRoles(user: unknown, { rolesOf, roleHierarchy }: RoleSettings): MaybePromise<Set<string>> {
  return andThen(rolesOf ? andThen(rolesOf(user), toRoles) : rolesIn(user), (own) => {
    const held = new Set(own);
    // A set also visits what is added on the way, and ends cycles.
    for (const role of held) for (const included of roleHierarchy.get(role) ?? []) held.add(included);
    return held;
  });
}

/** These roles, and every role that includes one of them through `roleHierarchy`. */
export function rolesThatInclude(roles: readonly string[], { roleHierarchy }: RoleSettings): Set<string> {
  const found = new Set(roles);
  for (const known of found)
    for (const [role, included] of roleHierarchy) if (included.includes(known)) found.add(role);
  return found;
}
