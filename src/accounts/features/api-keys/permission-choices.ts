import { Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { covers, permissionsAskedIn, Sessions, type SessionRequest } from '../../core/session-port.js';

/** Permissions need no declaration, so these are gathered from the option `permissions` and from `@Permissions()`. */
@Injectable()
export class PermissionChoices {
  private known?: string[];

  constructor(
    private readonly sessions: Sessions,
    private readonly modules: ModulesContainer,
  ) {}

  /** Those that the account has, in alphabetical order. */
  async of(account: StoredAccount, request: SessionRequest): Promise<string[]> {
    const { permissions } = this.sessions.settings;
    if (permissions.size === 0) return [];
    this.known ??= [...new Set([...permissions.values(), permissionsAskedIn(this.modules)].flat())].sort();
    const roles = await this.sessions.rolesOf(toPublic(account), request);
    const grants = [...roles].flatMap((role) => permissions.get(role) ?? []);
    return this.known.filter((name) => grants.some((grant) => covers(grant, name)));
  }
}
