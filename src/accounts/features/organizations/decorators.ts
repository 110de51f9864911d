import { createParamDecorator } from '@nestjs/common';
import { invalidArgument, LatchkeyError } from '../../../errors.js';
import { askingFor, checkPermissionNames, restricted, SessionRequest } from '../../core/session-port.js';
import { entryOf } from './access.js';
import { withRoles, type Organization } from './organization.js';

/**
 * Lets in any member of the request's organization. No user: 401. No organization named: 400. No member: 404.
 *
 * @example
 * @OrgMember() @Get(':organization/projects') list(@CurrentOrg() org: Organization) {}
 */
export const OrgMember = (): ClassDecorator & MethodDecorator => restricted({ organization: true });

/** As `@OrgMember()`, for a member who has any one of the roles there. Otherwise 403. */
export function OrgRoles(...roles: string[]): ClassDecorator & MethodDecorator {
  if (roles.length === 0 || !roles.every((role) => typeof role === 'string' && role !== ''))
    throw invalidArgument(
      "@OrgRoles() takes one or more names, as in @OrgRoles('admin'). For any member, use @OrgMember().",
    );
  return restricted({ organization: true, organizationRoles: roles });
}

/** As `@OrgMember()`, for a member or a key of the organization that has all of the permissions there. Otherwise 403. */
export function OrgPermissions(...permissions: string[]): ClassDecorator & MethodDecorator {
  checkPermissionNames(permissions, '@OrgPermissions');
  return askingFor('organizationPermissions', permissions, { organization: true });
}

const checksMembership: ParameterDecorator = (target, method) => {
  if (method !== undefined) OrgMember()(target, method, { value: Reflect.get(target, method) as unknown });
};

/** The request's organization, or with a key one property. It closes its handler as `@OrgMember()` does. */
export const CurrentOrg: (key?: keyof Organization) => ParameterDecorator = createParamDecorator(
  (key: keyof Organization | undefined, execution): unknown => {
    const request = SessionRequest.ofExecution(execution);
    const entry = request && entryOf(request);
    // A decorator that replaces the method also drops the rule above.
    if (!entry)
      throw new LatchkeyError(
        'WRONG_DECORATOR',
        '@CurrentOrg() found no organization that was checked. Put @OrgMember() first on this handler.',
      );
    const organization = withRoles(entry.organization, entry.roles);
    return key === undefined ? organization : organization[key];
  },
  [checksMembership],
);
