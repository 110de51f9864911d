import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DataSource, DataSourceOptions } from 'typeorm';
import type { AccountsOptions } from '../accounts/accounts.options.js';
import { LatchkeyError, messageOf } from '../errors.js';
import { isRecord } from '../options/checks.js';
import type { SessionOptions } from '../module/session.options.js';
import { importIfInstalled } from '../options/optional-peers.js';
import { assertEncodedPassword, isFilePath, parseDatabaseUrl, type DatabaseUrl } from '../sql/database-url.js';
import { loadSqlite } from '../sql/drivers/open-driver.js';
import { mysqlTlsIn, parametersForDriver, withParameters } from '../sql/drivers/url-parameters.js';
import { usageError, type Flags } from './command-line.js';
import { loadEnvFile } from './env-file.js';

export interface Configuration {
  /** The command's own, if it goes through TypeORM. */
  dataSource?: DataSource;
  /** They name the data source or the database. */
  session: SessionOptions;
  accounts: Partial<AccountsOptions>;
  /** The SQLite file that connecting has made. */
  newFile?: string;
}

const failure = (problem: string, cause?: unknown): LatchkeyError =>
  new LatchkeyError('INVALID_OPTION', problem, 500, { cause });

export const refuseUrl = (problem: string): LatchkeyError => usageError(`The database URL ${problem}`);

/** What the flags, the file of `--config` and the environment say. */
interface Choices extends Pick<Configuration, 'session' | 'accounts'> {
  /** If there is none, `source` names the database. */
  database: SessionOptions['database'];
  source: DataSource | DataSourceOptions;
  /** The app has the option `database`, so its hooks do without TypeORM. */
  isDirect: boolean;
}

export async function readChoices(flags: Flags): Promise<Choices> {
  loadEnvFile();
  const file = flags.config === undefined ? {} : await loadConfig(flags.config);
  const inFile: unknown = await (file.dataSource ?? file.default);
  const isSource = isRecord(inFile) && ('createQueryRunner' in inFile || 'type' in inFile);
  const { database: ofApp, dataSource: _ofApp, ...given }: SessionOptions = { ...(file.session as object) };
  const database = flags.url ?? ofApp ?? (isSource ? undefined : process.env.DATABASE_URL);
  if (!database && !isSource)
    throw usageError('Name the database with --url or DATABASE_URL, or export it from --config.');
  const { 'table-prefix': tablePrefix, namespace } = flags;
  return {
    database,
    source: inFile as Choices['source'],
    isDirect: Boolean(ofApp),
    session: { ...given, ...(tablePrefix !== undefined && { tablePrefix }), ...(namespace && { namespace }) },
    accounts: { ...(file.accounts as object) },
  };
}

export const optionsOf = (source: Choices['source']): DataSourceOptions =>
  'createQueryRunner' in source ? source.options : source;

/** Connects to the database that the flags name. `mayCreate`: a SQLite file need not exist yet. */
export async function connect(flags: Flags, mayCreate: boolean): Promise<Configuration> {
  const { database, source, isDirect, session, accounts } = await readChoices(flags);
  if (typeof database === 'object') return { session: { ...session, database }, accounts };

  const url = database ? parseDatabaseUrl(database, refuseUrl) : undefined;
  // The app's hooks may ask for TypeORM's `manager`, so a URL goes through TypeORM where the app may be using it.
  const typeorm = url && isDirect ? undefined : await importIfInstalled<typeof import('typeorm')>('typeorm');
  if (!typeorm) {
    if (!url) throw failure('The data source of --config needs the package typeorm. Run: npm install typeorm');
    const newFile = newFileOf(url.dialect === 'sqlite' ? url.path : undefined, mayCreate);
    return { session: { ...session, database }, accounts, newFile };
  }
  const options = inertOptions(url ? await typeOrmOptions(url, database) : optionsOf(source), accounts);
  if ('url' in options && typeof options.url === 'string') assertEncodedPassword(options.url, refuseUrl);
  const newFile = newFileOf(options.type.includes('sqlite') ? options.database : undefined, mayCreate);
  const dataSource = await new typeorm.DataSource(options).initialize().catch((error: unknown) => {
    throw failure('The database cannot be opened.', error);
  });
  return { dataSource, session: { ...session, dataSource }, accounts, newFile };
}

function inertOptions(given: DataSourceOptions, accounts: Configuration['accounts']): DataSourceOptions {
  const usesEntities = accounts.hooks?.onCreate !== undefined || accounts.hooks?.onDelete !== undefined;
  // The app's migrations are not this command's to run, and only its hooks have a use for its entities.
  const inert = {
    ...(!usesEntities && { entities: [], subscribers: [] }),
    migrations: [],
    synchronize: false,
    migrationsRun: false,
    dropSchema: false,
  };
  return { ...given, ...inert, logging: false };
}

/** Gives the path if there is no such SQLite file yet. */
function newFileOf(path: unknown, mayCreate: boolean): string | undefined {
  if (typeof path !== 'string' || !isFilePath(path) || existsSync(path)) return undefined;
  if (mayCreate) return path;
  throw failure(`There is no file ${path}. Check the path, or run "latchkey migrate".`);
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

async function typeOrmOptions(url: DatabaseUrl, text = ''): Promise<DataSourceOptions> {
  if (url.dialect === 'sqlite')
    return { type: 'better-sqlite3', database: url.path, driver: await loadSqlite(url.driver) };
  const parameters = parametersForDriver(url, refuseUrl);
  if (url.dialect === 'postgres') return { type: 'postgres', url: withParameters(url.base, parameters) };
  // On MySQL, TypeORM passes none of a URL's parameters on.
  const extra = {
    ssl: mysqlTlsIn(parameters),
    socketPath: parameters.get('socketPath') ?? undefined,
    ...(parameters.get('allowPublicKeyRetrieval') === 'true' && { allowPublicKeyRetrieval: true }),
  };
  return { type: text.startsWith('mariadb:') ? 'mariadb' : 'mysql', url: text, extra };
}
