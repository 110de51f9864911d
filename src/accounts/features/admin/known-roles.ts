import { Inject, Injectable } from '@nestjs/common';
import { isRecord } from '../../../options/checks.js';
import { ifValid, roles } from '../../core/input/fields.js';
import { Sessions, type SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

export interface RoleChoices {
  readonly all: readonly string[];
  readonly chosen: readonly string[];
}

/** Roles need no declaration, so these are gathered from the options that name one. */
@Injectable()
export class KnownRoles {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
  ) {}

  /** In alphabetical order, with `more` among them. */
  list(more: readonly string[] = []): string[] {
    const { roleHierarchy, permissions } = this.sessions.settings;
    const requiredFor = this.settings.twoFactor?.requiredFor;
    const named = [this.settings.admin.role, ...[...roleHierarchy].flat(2), ...permissions.keys()];
    return [...new Set([...named, ...(Array.isArray(requiredFor) ? requiredFor : []), ...more])].sort();
  }

  /** A refused form keeps the roles that it was sent with, if they were good. Any other shows `held`. */
  choices({ appRequest: { body } }: SessionRequest, held: readonly string[] = []): RoleChoices {
    const chosen = (isRecord(body) && ifValid(roles, body.roles)) || held;
    return { all: this.list([...held, ...chosen]), chosen };
  }
}
