import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { rulesFor } from '../http/context/route-rules.js';

/** The names that one kind of rule gives on the app's controllers, resolvers and gateways. */
export function namesAskedIn(
  modules: ModulesContainer,
  rule: 'permissions' | 'organizationPermissions' | 'organizationRoles',
): string[] {
  const scanner = new MetadataScanner();
  const wrappers = [...modules.values()].flatMap((it) => [...it.controllers.values(), ...it.providers.values()]);
  return wrappers.flatMap(({ metatype }) => {
    const methods = metatype?.prototype as Record<string, object> | undefined;
    if (!metatype || !methods) return [];
    return scanner.getAllMethodNames(methods).flatMap((name) => rulesFor(metatype, methods[name] ?? {})[rule] ?? []);
  });
}
