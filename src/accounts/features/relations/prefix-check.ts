import { Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { Sessions } from '../../core/session-port.js';
import { tablePrefixOf } from './data-source-setup.js';

/** With two prefixes, the app's foreign keys would refer to a table that never gets an account. */
@Injectable()
export class PrefixCheck {
  constructor(private readonly sessions: Sessions) {}

  async onModuleInit(): Promise<void> {
    const dataSource = await this.sessions.findDataSource();
    const given = dataSource && tablePrefixOf(dataSource);
    const { tablePrefix } = this.sessions.settings;
    if (given === undefined || given === tablePrefix) return;
    throw invalidOption(
      'tablePrefix',
      `is '${tablePrefix}' for SessionModule, but '${given}' for withAccounts(). Give both the same.`,
    );
  }
}
