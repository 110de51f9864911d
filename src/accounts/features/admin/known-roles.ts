import { Inject, Injectable } from '@nestjs/common';
import { isRecord } from '../../../options/checks.js';
import { described, ifValid, Invalid, roles, type FieldContext } from '../../core/input/fields.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { shownRoles, withChanges } from './role-changes.js';

export interface RoleChoices {
  readonly all: readonly string[];
  readonly chosen: readonly string[];
  /** Send these back as `shownRoles`, and only what was ticked or unticked changes. */
  readonly held?: readonly string[];
  /** What a refused form had in its field for other roles, if that could not be read. */
  readonly typed?: string;
}

/** Our form sends its ticked boxes, and last its text field, which may name several roles. */
const partsOf = (value: unknown): { ticked: unknown[]; typed: unknown } =>
  Array.isArray(value) ? { ticked: value.slice(0, -1), typed: value.at(-1) } : { ticked: [], typed: value };

const similarTo = (role: string, known: readonly string[]): string | undefined =>
  known.includes(role) ? undefined : known.find((it) => it.toLowerCase() === role.toLowerCase());

/** Roles need no declaration, so these are gathered from the options that name one. */
@Injectable()
export class KnownRoles {
  /** The fields of a route that `rolesField()` posts to. */
  readonly input = {
    shownRoles,
    roles: described((value: unknown, context: FieldContext) => this.read(value, context), { schema: roles.schema }),
  };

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

  /** A refused form keeps what was changed on it. Any other shows `held`. */
  choices({ appRequest: { body } }: SessionRequest, held: readonly string[] = []): RoleChoices {
    if (!isRecord(body) || body.roles === undefined) return { all: this.list(held), chosen: held, held };
    const { ticked, typed } = partsOf(body.roles);
    const added = ifValid(roles, typed);
    const boxes = ifValid(roles, ticked) ?? [];
    const known = this.list([...held, ...boxes]);
    // A role that was refused as a likely slip gets a box that is not ticked.
    const sent = [...boxes, ...(added ?? []).filter((role) => !similarTo(role, known))];
    const chosen = withChanges(held, ifValid(shownRoles, body.shownRoles) ?? held, sent);
    const unread = !added && typeof typed === 'string' ? typed : undefined;
    return { all: this.list([...held, ...chosen, ...(added ?? [])]), chosen, held, typed: unread };
  }

  private read(value: unknown, { earlier }: FieldContext): string[] {
    const shown = earlier.shownRoles as string[] | undefined;
    if (!shown || !SessionRequest.current()?.req.headers['content-type']?.includes('form')) return roles(value);
    const { ticked, typed } = partsOf(value);
    const boxes = roles(ticked);
    const added = roles(typed);
    const known = this.list([...shown, ...boxes]);
    // The refused form comes back with a box for the new role, which can then be ticked.
    for (const role of added) {
      const similar = similarTo(role, known);
      if (similar) throw new Invalid('invalid.similarRole', { role, similar });
    }
    return roles([...new Set([...boxes, ...added])]);
  }
}
