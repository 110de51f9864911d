import { Inject, Injectable } from '@nestjs/common';
import { Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { RoleGroup } from './role-group.js';

/** Knows who is an admin. */
@Injectable()
export class Admins extends RoleGroup {
  constructor(@Inject(SETTINGS) { admin }: AccountSettings, sessions: Sessions) {
    super(sessions, [admin.role]);
  }
}
