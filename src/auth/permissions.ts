import type { RequestContext } from '../http/context/request-context.js';
import { principalOf } from './principal.js';

/** A `*` at the end of a grant stands for any rest. */
export const covers = (grant: string, permission: string): boolean =>
  grant.endsWith('*') ? permission.startsWith(grant.slice(0, -1)) : grant === permission;

/** Decides for both `@Permissions()` and `session.can()`. A token may limit what the roles grant. */
export function isPermitted(context: RequestContext, roles: Set<string>, needed: readonly string[]): boolean {
  const grants = [...roles].flatMap((role) => context.runtime.settings.permissions.get(role) ?? []);
  const lists = [grants, principalOf(context)?.permissions ?? ['*']];
  return needed.every((permission) => lists.every((list) => list.some((grant) => covers(grant, permission))));
}
