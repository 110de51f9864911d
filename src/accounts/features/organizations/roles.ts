import { Inject, Injectable, Logger } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { invalidOption } from '../../../options/checks.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { described, Invalid, roles, type Field } from '../../core/input/fields.js';
import { covers, declaredRules } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

/** Each includes those after it. */
const BUILT_IN = ['owner', 'admin', 'member'] as const;

export type BuiltInRole = (typeof BUILT_IN)[number];

/** These roles, and those that they include. A role of the app includes none, so it can have less than `member`. */
function withIncluded(roles: readonly string[]): string[] {
  const highest = BUILT_IN.findIndex((role) => roles.includes(role));
  return highest < 0 ? [...roles] : [...roles, ...BUILT_IN.slice(highest)];
}

export const hasRole = (roles: readonly string[], role: string): boolean => withIncluded(roles).includes(role);

export const coversAll = (grants: readonly string[], needed: readonly string[]): boolean =>
  needed.every((permission) => grants.some((grant) => covers(grant, permission)));

/** The roles within organizations, which have nothing to do with those of the site. */
@Injectable()
export class OrganizationRoles implements FeatureHooks {
  private declared?: ReturnType<typeof declaredRules>;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly modules: ModulesContainer,
  ) {}

  /** A misspelt name would refuse everyone, and say nothing. */
  onModuleInit(): void {
    if (!this.settings.organizations) {
      if (this.rules.length === 0) return;
      throw invalidOption('organizations', 'is needed by @OrgMember(), @CurrentOrg() and their kin. Set it to true.');
    }
    const unknown = this.rules.flatMap((it) => it.organizationRoles ?? []).find((role) => !this.names.includes(role));
    if (unknown !== undefined)
      throw invalidOption('organizations.roles', `lacks the role ${JSON.stringify(unknown)}, which @OrgRoles() names.`);
    // It is no error, as the app's code can give an organization's key any permission.
    const unheld = this.permissionNames().filter((name) => !coversAll(this.grantsOf(this.names), [name]));
    if (unheld.length > 0)
      new Logger('Latchkey').warn(
        `@OrgPermissions() refuses every member, as no role in "organizations.roles" has ${JSON.stringify(unheld)}.`,
      );
  }

  get names(): string[] {
    return [...new Set([...BUILT_IN, ...this.grants.keys()])];
  }

  /** One or more of `names`, in their order. */
  readonly field: Field<string[]> = described(
    (value: unknown) => {
      const given = roles(value);
      const { names } = this;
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

  permit(held: readonly string[], needed: readonly string[]): boolean {
    return coversAll(this.grantsOf(held), needed);
  }

  /** An owner gives any role. An admin gives those that allow nothing beyond what the admin may do. */
  mayGive(held: readonly string[], given: readonly string[]): boolean {
    if (held.includes('owner')) return true;
    if (!held.includes('admin') || given.includes('owner')) return false;
    const opensMore = this.rules.some(
      ({ organizationRoles: asked = [] }) =>
        asked.some((role) => given.includes(role)) && !asked.some((role) => hasRole(held, role)),
    );
    return !opensMore && coversAll(this.grantsOf(held), this.grantsOf(given));
  }

  /** Permissions need no declaration, so these are gathered from the option and from `@OrgPermissions()`. */
  permissionNames(): string[] {
    const asked = this.rules.flatMap((it) => it.organizationPermissions ?? []);
    return [...new Set([...this.grants.values(), asked].flat())].sort();
  }

  private get rules() {
    return (this.declared ??= declaredRules(this.modules).filter(({ organization }) => organization));
  }

  private get grants(): ReadonlyMap<string, readonly string[]> {
    return this.settings.organizations?.roles ?? new Map();
  }
}
