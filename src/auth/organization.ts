import type { ExecutionContext } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import type { RequestContext } from '../http/context/request-context.js';
import type { RouteRules } from '../http/context/route-rules.js';
import { isRecord } from '../options/checks.js';
import { isPlainField } from './plain-field.js';

/** A route has it in its path, a resolver among its arguments and a socket's message in its data. */
function organizationNamedIn(execution: ExecutionContext): unknown {
  const isRoute = execution.getType() === 'http';
  const given: unknown = isRoute ? execution.getArgByIndex<{ params?: object }>(0).params : execution.getArgByIndex(1);
  const named = isRecord(given) ? given.organization : undefined;
  // An object of that name is the handler's input, such as the new fields of an organization.
  return isRecord(named) || named === null ? undefined : named;
}

export function admitToOrganization(
  context: RequestContext,
  rules: RouteRules,
  execution: ExecutionContext,
): Promise<unknown> {
  const admit = context.runtime.hooks.admitToOrganization;
  if (!admit) {
    throw new LatchkeyError(
      'WRONG_DECORATOR',
      '@OrgMember(), @OrgRoles(), @OrgPermissions() and @CurrentOrg() need the option "organizations" of AccountsModule.',
    );
  }
  return admit(context, {
    named: organizationNamedIn(execution),
    standsAlone: execution.getType<string>() === 'graphql' && !isPlainField(execution.getArgs()),
    roles: rules.organizationRoles,
    permissions: rules.organizationPermissions,
    mayRedirect: execution.getType() === 'http',
  });
}
