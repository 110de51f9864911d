import { described, roles } from '../../core/input/fields.js';

/** The roles that a form showed as held. An empty text means that it showed none, and no value that it does not say. */
export const shownRoles = described(
  (value: unknown) => (value === undefined || value === null ? undefined : roles(value)),
  { schema: roles.schema, isOptional: true },
);

/** Applies to `held` what was ticked and unticked on a form, so that another admin's change since then stays. */
export function withChanges(held: readonly string[], shown: readonly string[], sent: readonly string[]): string[] {
  const kept = held.filter((role) => sent.includes(role) || !shown.includes(role));
  return [...new Set([...kept, ...sent.filter((role) => !shown.includes(role))])];
}
