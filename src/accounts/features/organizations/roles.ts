import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { invalidOption } from '../../../options/checks.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { described, Invalid, roles, type Field } from '../../core/input/fields.js';
import { covers, namesAskedIn } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

/** Each includes those after it. */
const BUILT_IN = ['owner', 'admin', 'member'] as const;

export type BuiltInRole = (typeof BUILT_IN)[number];

/** These roles, and those that they include. A role of the app includes none, so it can have less than `member`. */
export function withIncluded(roles: readonly string[]): string[] {
  const highest = BUILT_IN.findIndex((role) => roles.includes(role));
  return highest < 0 ? [...roles] : [...roles, ...BUILT_IN.slice(highest)];
}

export const hasRole = (roles: readonly string[], role: string): boolean => withIncluded(roles).includes(role);

export const coversAll = (grants: readonly string[], needed: readonly string[]): boolean =>
  needed.every((permission) => grants.some((grant) => covers(grant, permission)));

/** The roles within organizations, which have nothing to do with those of the site. */
@Injectable()
export class OrganizationRoles implements FeatureHooks {
  private knownPermissions?: string[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly modules: ModulesContainer,
  ) {}

  /** A misspelt role would refuse everyone, and say nothing. */
  onModuleInit(): void {
    const unknown = namesAskedIn(this.modules, 'organizationRoles').find((role) => !this.names.includes(role));
    if (unknown === undefined || !this.settings.organizations) return;
    throw invalidOption('organizations.roles', `lacks the role ${JSON.stringify(unknown)}, which @OrgRoles() names.`);
  }

  get names(): string[] {
    return [...new Set([...BUILT_IN, ...this.grants.keys()])];
  }

  /** One or more of `names`, in their order. */
  readonly field: Field<string[]> = described(
    (value: unknown) => {
      const [given, { names }] = [roles(value), this];
      if (given.length === 0) throw new Invalid('invalid.noRole');
      if (!given.every((role) => names.includes(role)))
        throw new Invalid('invalid.choice', { choices: names.join(', ') });
      return names.filter((role) => given.includes(role));
    },
    { schema: roles.schema },
  );

  grantsOf(held: readonly string[]): string[] {
    return [...new Set(withIncluded(held).flatMap((role) => this.grants.get(role) ?? []))];
  }

  /** An owner gives any role. An admin gives those that allow nothing beyond what the admin may do. */
  mayGive(held: readonly string[], given: readonly string[]): boolean {
    if (held.includes('owner')) return true;
    return held.includes('admin') && !given.includes('owner') && coversAll(this.grantsOf(held), this.grantsOf(given));
  }

  /** Permissions need no declaration, so these are gathered from the option and from `@OrgPermissions()`. */
  permissionNames(): string[] {
    const asked = (): string[] => namesAskedIn(this.modules, 'organizationPermissions');
    return (this.knownPermissions ??= [...new Set([...this.grants.values(), asked()].flat())].sort());
  }

  private get grants(): ReadonlyMap<string, readonly string[]> {
    return this.settings.organizations?.roles ?? new Map();
  }
}
