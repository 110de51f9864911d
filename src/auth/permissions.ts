import { heldRoles, type RoleSettings } from './roles.js';

interface PermissionSettings extends RoleSettings {
  readonly permissions: ReadonlyMap<string, readonly string[]>;
}

/** A `*` at the end of a grant stands for any rest. */
const covers = (grant: string, permission: string): boolean =>
  grant.endsWith('*') ? permission.startsWith(grant.slice(0, -1)) : grant === permission;

/** Makes the one function that decides for both `@Permissions()` and `session.can()`. A token may limit it. */
export const permissionCheck =
  (settings: PermissionSettings) =>
  async (user: unknown, needed: readonly string[], limitedTo: readonly string[] = ['*']): Promise<boolean> => {
    const grants = [...(await heldRoles(user, settings))].flatMap((role) => settings.permissions.get(role) ?? []);
    return needed.every((permission) =>
      [grants, limitedTo].every((list) => list.some((grant) => covers(grant, permission))),
    );
  };
