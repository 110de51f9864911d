import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DataSource, DataSourceOptions } from 'typeorm';
import type { AccountsOptions } from '../accounts/accounts.options.js';
import { LatchkeyError, messageOf } from '../errors.js';
import { isRecord } from '../options/checks.js';
import type { SessionOptions } from '../module/session.options.js';
import { usageError, type Flags } from './command-line.js';
import { assertEncodedPassword, loadEnvFile } from './database-url.js';

export interface Configuration {
  dataSource: DataSource;
  session: SessionOptions;
  accounts: Partial<AccountsOptions>;
  /** The SQLite file that connecting has made. */
  newFile?: string;
}

const failure = (problem: string, cause?: unknown): LatchkeyError =>
  new LatchkeyError('INVALID_OPTION', problem, 500, { cause });

/** Connects to the database that the flags name. `mayCreate`: a SQLite file need not exist yet. */
export async function connect(flags: Flags, mayCreate: boolean): Promise<Configuration> {
  loadEnvFile();
  const file = flags.config === undefined ? {} : await loadConfig(flags.config);
  const inFile: unknown = await (file.dataSource ?? file.default);
  const isSource = isRecord(inFile) && ('createQueryRunner' in inFile || 'type' in inFile);
  const url = flags.url ?? (isSource ? undefined : process.env.DATABASE_URL);
  if (!url && !isSource) throw usageError('Name the database with --url or DATABASE_URL, or export it from --config.');
  const given = (url ? await optionsFromUrl(url) : inFile) as DataSource | DataSourceOptions;
  const typeorm = await importIfInstalled<typeof import('typeorm')>('typeorm');
  if (!typeorm) throw failure('This command needs the package typeorm. Run: npm install typeorm');
  const accounts: Configuration['accounts'] = { ...(file.accounts as object) };
  const usesEntities = accounts.hooks?.onCreate !== undefined || accounts.hooks?.onDelete !== undefined;
  // The app's migrations are not this command's to run, and only its hooks have a use for its entities.
  const inert = {
    ...(!usesEntities && { entities: [], subscribers: [] }),
    migrations: [],
    synchronize: false,
    migrationsRun: false,
    dropSchema: false,
  };
  const options = { ...('createQueryRunner' in given ? given.options : given), ...inert, logging: false };
  if ('url' in options && typeof options.url === 'string') assertEncodedPassword(options.url);
  const newFile = missingFileOf(options);
  if (newFile !== undefined && !mayCreate)
    throw failure(`There is no file ${newFile}. Check the path, or run "latchkey migrate".`);
  const dataSource = await new typeorm.DataSource(options).initialize().catch((error: unknown) => {
    throw failure('The database cannot be opened.', error);
  });
  const { 'table-prefix': tablePrefix, namespace } = flags;
  const session = {
    ...(file.session as object),
    ...(tablePrefix !== undefined && { tablePrefix }),
    ...(namespace && { namespace }),
  };
  return { dataSource, session, accounts, newFile };
}

/** SQLite makes an empty database for a mistyped path, and says nothing. */
function missingFileOf({ type, database }: { type: string; database?: unknown }): string | undefined {
  if (!type.includes('sqlite') || typeof database !== 'string') return undefined;
  const isPath = !/^(:memory:$|file:|\w+:\/\/)/.test(database);
  return isPath && !existsSync(database) ? database : undefined;
}

/** Installing a package again does not help if it is there and fails to load. */
async function importIfInstalled<T>(name: string): Promise<T | undefined> {
  try {
    return (await import(name)) as T;
  } catch (error) {
    if (/^Cannot find (package|module) '(.+?)'/.exec(messageOf(error))?.[2] === name) return undefined;
    throw failure(`The package ${name} is installed, but cannot be loaded.`, error);
  }
}

async function loadConfig(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw usageError(`There is no file ${JSON.stringify(path)}.`);
  try {
    const module = (await import(pathToFileURL(resolve(path)).href)) as Record<string, unknown>;
    // A CommonJS module's exports arrive under `default`.
    const inner = module.default;
    const isWrapper = isRecord(inner) && ['default', 'dataSource', 'session', 'accounts'].some((key) => key in inner);
    return isWrapper ? { ...module, ...inner } : module;
  } catch (error) {
    const { code = '' } = Object(error) as { code?: string };
    const isUnreadable = error instanceof SyntaxError || /FILE_EXTENSION|TYPESCRIPT|MODULE_NOT_FOUND/.test(code);
    const advice = isUnreadable && /\.[cm]?ts$/.test(path) ? ' Give the compiled .js file instead.' : '';
    throw failure(`${path} cannot be loaded: ${messageOf(error)}${advice}`);
  }
}

async function optionsFromUrl(url: string): Promise<object> {
  const [, scheme, rest = ''] = /^(\w+):(.*)$/s.exec(url) ?? [];
  if (scheme === 'mysql' || scheme === 'mariadb') return { type: scheme, url };
  if (scheme === 'postgres' || scheme === 'postgresql') return { type: 'postgres', url };
  // The URL stays out of the message, as it may hold a password.
  if (scheme !== 'sqlite' || !rest)
    throw usageError('The URL must start with mysql://, mariadb://, postgres:// or sqlite:.');
  const database = rest.replace(/^\/\//, '');
  for (const name of ['better-sqlite3', 'libsql']) {
    const driver = await importIfInstalled<{ default: unknown }>(name);
    if (driver) return { type: 'better-sqlite3', database, driver: driver.default };
  }
  throw failure('SQLite needs a driver. Run: npm install libsql');
}
