import 'reflect-metadata';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Module, type INestApplicationContext } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { AccountsModule, AccountsService, TwoFactorService } from '../accounts/index.js';
import { FEATURES } from '../accounts/accounts.settings.js';
import { AccountsDatabase } from '../accounts/core/database/accounts-database.js';
import { firstMigration } from '../accounts/core/database/first-migration.js';
import { AuditRecorder } from '../accounts/features/audit/audit-recorder.js';
import { hasCode, LatchkeyError } from '../errors.js';
import { isRecord } from '../options/checks.js';
import { parseDuration } from '../options/duration.js';
import { SessionModule } from '../module/session.module.js';
import { toSettings } from '../module/session.settings.js';
import { SessionRegistry } from '../session/session-registry.js';
import type { Driver } from '../sql/driver.js';
import { openDriver } from '../sql/drivers/open-driver.js';
import { TypeOrmDriver } from '../sql/drivers/typeorm/typeorm.js';
import { appliedMigrations, prepareSchema } from '../sql/migrations.js';
import { SqlDatabase } from '../sql/sql-database.js';
import { usageError, type Command, type Flags } from './command-line.js';
import { connect, type Configuration } from './configuration.js';
import { importFile } from './import/import-file.js';
import { assertReadable } from './import/text-lines.js';
import { readPassword } from './password-input.js';
import { printSchema } from './schema/print-schema.js';

@Module({})
class CommandModule {}

/** Gives what to print. */
export function runCommand(command: Command, flags: Flags, argument: string | undefined): Promise<string> {
  const commands = {
    migrate,
    schema: printSchema,
    sweep,
    'create-account': createAccount,
    import: importAccounts,
    'reset-two-factor': resetTwoFactor,
    'purge-idle': purgeIdle,
  };
  return commands[command](flags, argument);
}

async function migrate(flags: Flags): Promise<string> {
  const withAccounts = !flags['sessions-only'];
  const configuration = await connect(flags, true);
  return inApp(configuration, 'migrate', withAccounts, async (app) => {
    if (!withAccounts) return 'The tables of sessions are up to date.';
    const done = 'The tables of sessions and accounts are up to date';
    const applied = await appliedMigrations(await app.get(AccountsDatabase).ready());
    const left = FEATURES.flatMap(({ migrations = [] }) => migrations).filter(
      ({ name, optional }) => !optional && !applied.includes(name),
    );
    if (left.length === 0) return `${done}.`;
    return (
      `${done} for ${Object.keys(configuration.accounts).length > 0 ? 'the options in --config' : 'the default options'}.\n` +
      `Not run, as their features are off: ${[...new Set(left.map(({ name }) => name))].join(', ')}.\n` +
      'If the app has one of them on, export its options as "accounts" from the file of --config.'
    );
  });
}

async function sweep(flags: Flags): Promise<string> {
  const configuration = await connect(flags, false);
  const withAccounts = await hasAccounts(configuration);
  return inApp(configuration, 'check', withAccounts, async (app) => {
    const sessions = `Expired session records removed: ${await app.get(SessionRegistry).sweep()}`;
    return withAccounts
      ? `${sessions}\nExpired account records removed: ${await app.get(AccountsService).sweep()}`
      : sessions;
  });
}

async function createAccount(flags: Flags): Promise<string> {
  const { username, email, role = [] } = flags;
  if (email === undefined) throw usageError('create-account needs --email, and --username on a site with usernames.');
  const { accounts, ...rest } = await connect(flags, true);
  const configuration = { ...rest, accounts: { username: username !== undefined, ...accounts } };
  // The first admin is often made before the app's first start.
  return inApp(configuration, configuration.session.schema ?? 'migrate', true, async (app) => {
    const roles = role.flatMap((names) => names.split(','));
    const password = accounts.password === false ? undefined : await readPassword();
    const account = await app.get(AccountsService).create({ username, email, roles, password });
    return `Created ${account.username} with the id ${account.id}. Roles: ${account.roles.join(', ') || 'none'}`;
  });
}

async function importAccounts(flags: Flags, path: string | undefined): Promise<string> {
  if (path === undefined) throw usageError('import needs a file.');
  assertReadable(path, flags.encoding);
  const { session, ...configuration } = await connect(flags, false);
  // Left alone, V8 lets the garbage of a long import grow to several times what is in use.
  setFlagsFromString('--heap-growing-percent=40');
  // A batch may take longer than the app allows one statement of a request.
  const patient = { ...configuration, session: { ...session, storeTimeout: '1m' } };
  return inApp(patient, session.schema ?? 'migrate', true, async (app) => {
    const { summary, hasRefused } = await importFile(path, flags, app, process.stderr);
    if (hasRefused) process.exitCode = 1;
    return summary;
  });
}

async function resetTwoFactor(flags: Flags, login: string | undefined): Promise<string> {
  if (login === undefined) throw usageError('reset-two-factor needs a username or an email address.');
  return inApp(await connect(flags, false), 'check', true, async (app) => {
    const account = await app.get(AccountsService).findByLogin(login);
    if (!account) throw new LatchkeyError('ACCOUNT_NOT_FOUND', `No account is named ${JSON.stringify(login)}.`, 404);
    await app.get(TwoFactorService).reset(account.id);
    const told = 'Its owner is told by mail only if --config gives a mailer.';
    return `The second factors of ${account.username} are removed, and its sessions have ended. ${told}`;
  });
}

async function purgeIdle(flags: Flags, idleFor: string | undefined): Promise<string> {
  if (idleFor === undefined || !parseDuration(idleFor))
    throw usageError('purge-idle needs a duration with a unit, such as 365d.');
  return inApp(await connect(flags, false), 'check', true, async (app) => {
    return `Accounts deleted: ${await app.get(AccountsService).purgeIdle(idleFor)}`;
  });
}

async function hasAccounts({ dataSource, session }: Configuration): Promise<boolean> {
  const settings = toSettings(session);
  const { database, tablePrefix, storeTimeout } = settings;
  const driver: Driver = database ? await openDriver(database, settings) : new TypeOrmDriver(dataSource as DataSource);
  try {
    await prepareSchema(new SqlDatabase(driver, tablePrefix, storeTimeout), [firstMigration], 'check');
    return true;
  } catch (error) {
    if (hasCode(error, 'SCHEMA_OUTDATED')) return false;
    throw error;
  } finally {
    await driver.close?.();
  }
}

/** Boots the real modules without HTTP, so that a command follows the same rules as the app. */
async function inApp(
  { dataSource, session, accounts, newFile }: Configuration,
  schema: 'migrate' | 'check',
  withAccounts: boolean,
  work: (app: INestApplicationContext) => Promise<string>,
): Promise<string> {
  // A mailer that is a provider of the app cannot be made here.
  const mailer = isRecord(accounts.mailer) ? accounts.mailer : { send: () => undefined };
  const imports = [
    SessionModule.forRoot({ ...session, schema, sweepInterval: 0 }),
    ...(withAccounts
      ? [AccountsModule.forRoot({ baseUrl: 'http://localhost', ...accounts, mailer, routes: false })]
      : []),
  ];
  try {
    const app = await NestFactory.createApplicationContext(
      { module: CommandModule, imports },
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest's options are a class
      { logger: false, abortOnError: false },
    );
    try {
      if (withAccounts) await app.get(AuditRecorder).startForCommandLine();
      const result = await work(app);
      return newFile === undefined ? result : `${result}\nThe database is new: there was no file ${resolve(newFile)}.`;
    } finally {
      await app.close();
    }
  } finally {
    await dataSource?.destroy();
  }
}
