import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { hasCode } from '../errors.js';
import { Runtime } from '../http/context/runtime.js';
import { describe, invalidOption } from '../options/checks.js';
import type { Driver } from '../sql/driver.js';
import { driverFor, typeOrmDriverFor } from '../sql/drivers/load-driver.js';
import { prepareSchema, type Migration } from '../sql/migrations.js';
import { MemoryStore } from '../stores/memory.store.js';
import type { SessionStore } from '../stores/session-store.js';
import type { OwnerTable } from '../stores/sql/owner-join.js';
import { DEFAULT_TABLE_PREFIX, SqlDatabase } from '../sql/sql-database.js';
import { sessionMigrations } from '../stores/sql/session-table.js';
import { SqlStore } from '../stores/sql/sql.store.js';
import { TypeOrmStore } from '../stores/sql/typeorm.store.js';
import { Preparation, TooEarly } from '../too-early.js';
import { areFactoriesRunning, providersOf, untilAllMade, untilMade } from './app-providers.js';
import { withDeadline } from '../deadline.js';
import { lazily } from '../lazily.js';

const loadBatches = lazily(() => import('../telemetry/batches.js'));

/** Whatever adds hooks to the sessions provides this once it has done so. */
export const ADDS_HOOKS = Symbol('AddsSessionHooks');

/** How long a factory's call waits for another provider. Nest cannot tell us whether that one waits for the factory. */
const PATIENCE = 10_000;

const lacksDataSource = (): Error =>
  new TooEarly(
    'NOT_READY',
    'Latchkey is used while Nest is still making providers, and none of them is a TypeORM DataSource so far. ' +
      'Add your data source to the "inject" of the factory that uses Latchkey, or move that work to onModuleInit().',
  );

const waitsForItself = (): Error =>
  new TooEarly(
    'NOT_READY',
    'A factory ends sessions while AccountsModule is still being made, perhaps because AccountsModule.forRootAsync() ' +
      'injects that factory. Move that work to onModuleInit().',
  );

/** Picks the database and the store at boot, when the app's `DataSource` exists, and prepares it. */
@Injectable()
export class StoreSetup {
  /** Those of other modules in the same database. */
  readonly otherMigrations: Migration[] = [];
  private readonly preparation = new Preparation(() => this.prepare());
  private ownDriver?: Promise<Driver>;
  private closing?: Promise<void>;
  /** A factory that still runs after that belongs to a lazy module. */
  private areAllMade = false;

  constructor(
    private readonly runtime: Runtime,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
  ) {
    const { store, hooks } = runtime.engine;
    store.prepare = () => this.ready();
    // A factory that ends sessions during the boot must also end what is tied to them, such as remembered logins.
    const others = new Preparation(() => withDeadline(PATIENCE, untilAllMade(modules, ADDS_HOOKS), waitsForItself));
    for (const list of [hooks.ending, hooks.revoking]) list.unshift(() => others.run());
  }

  onModuleInit(): void {
    this.areAllMade = true;
  }

  /** Whoever needs the store first prepares it, as Nest does not promise an order among global modules. */
  ready(): Promise<SessionStore> {
    return this.preparation.run();
  }

  async close(): Promise<void> {
    const store = await this.preparation.result?.catch(() => undefined);
    try {
      await store?.close?.();
    } finally {
      await this.closeDriver();
    }
  }

  /** The one that sessions and accounts share. */
  async findDriver(): Promise<Driver | undefined> {
    const { settings } = this.runtime;
    if (settings.database) return (this.ownDriver ??= driverFor(settings.database, settings));
    const dataSource = await this.findDataSource();
    return dataSource && typeOrmDriverFor(dataSource);
  }

  /** What to do about having no database. */
  get databaseAdvice(): string {
    return this.runtime.settings.isDatabaseUnset
      ? 'The option "database" is undefined. Is its environment variable set? Nest reads no .env file by itself.'
      : 'Import TypeOrmModule.forRoot(), or give SessionModule a "database".';
  }

  /** A store that the app has made is left alone, as it may use another database, serve other apps or keep a cache. */
  async joinOwners(owners: OwnerTable): Promise<void> {
    const store = await this.ready();
    if (store instanceof SqlStore && !this.runtime.settings.store) store.joinOwners(owners);
  }

  /**
   * Goes by the provider's token and imports nothing, so that an app without TypeORM need not install it. A factory of the
   * app may ask before Nest has made the data source.
   */
  async findDataSource(): Promise<DataSource | undefined> {
    const { dataSource: wanted, database } = this.runtime.settings;
    if (database) return undefined;
    if (typeof wanted === 'object') return wanted;
    const isDefault = wanted === undefined || wanted === 'default';
    const providers = providersOf(this.modules);
    // The default one is provided under TypeORM's class, whose name a bundler may have changed.
    const named = providers.filter(({ token }) =>
      isDefault ? token === 'DataSource' || isBaseClass(token) : token === `${wanted}DataSource`,
    );
    await Promise.all(named.map(untilMade));
    const [chosen] = dataSourcesOf(named);
    if (chosen) return chosen;
    if (wanted !== undefined)
      throw invalidOption('dataSource', `names ${describe(wanted)}, but the app has no such data source.`);
    const likely = providers.filter(({ token }) => typeof token === 'string' && /data_?source$/i.test(token));
    // One of them may itself be waiting for the factory that asks.
    if (dataSourcesOf(providers).length === 0)
      await withDeadline(PATIENCE, Promise.all(likely.map(untilMade)), lacksDataSource);
    const [only, second] = dataSourcesOf(providers);
    if (second) throw invalidOption('dataSource', 'must be set, as the app has several and no default one.');
    if (only || this.areAllMade || !(await areFactoriesRunning(this.modules))) return only;
    throw lacksDataSource();
  }

  private async prepare(): Promise<SessionStore> {
    const { settings, engine } = this.runtime;
    for (const warning of settings.warnings) this.runtime.warnOnce(warning);
    const store = settings.store ?? (await this.defaultStore());
    if (settings.maxSessionsPerUser !== undefined && !store.list) {
      throw invalidOption(
        'maxSessionsPerUser',
        `needs a store that can list sessions. ${store.constructor.name} cannot.`,
      );
    }
    if (store instanceof TypeOrmStore && !store.hasOwnPrefix && settings.tablePrefix !== DEFAULT_TABLE_PREFIX) {
      this.runtime.warnOnce(
        `"tablePrefix" does not reach a "store" of your own, so sessions are in ${DEFAULT_TABLE_PREFIX}sessions. ` +
          'Give the TypeOrmStore a "tablePrefix" too.',
      );
    }
    const observeBatches = engine.telemetry && (await loadBatches()).batchObservers(engine.telemetry);
    try {
      await store.init?.({ timeout: settings.storeTimeout, schema: settings.schema, observeBatches });
    } catch (cause) {
      const error = await this.withOtherMigrations(cause);
      // Nest runs no shutdown hooks after a boot that has failed.
      if (!(error instanceof TooEarly)) await this.closeDriver();
      throw error;
    }
    engine.store.attach(store);
    return store;
  }

  /** The store knows only its own migrations. An error that names them all saves a second failed boot. */
  private async withOtherMigrations(error: unknown): Promise<unknown> {
    const { store, tablePrefix, storeTimeout } = this.runtime.settings;
    const driver = !store && hasCode(error, 'SCHEMA_OUTDATED') && (await this.findDriver());
    if (!driver) return error;
    const all = [...sessionMigrations, ...this.otherMigrations];
    return prepareSchema(new SqlDatabase(driver, tablePrefix, storeTimeout), all, 'check').then(
      () => error,
      (fuller: unknown) => fuller,
    );
  }

  private closeDriver(): Promise<void> {
    const close = async (): Promise<void> => (await this.ownDriver)?.close?.();
    // One that could not be opened has failed the boot already.
    return (this.closing ??= close().catch(() => undefined));
  }

  private async defaultStore(): Promise<SessionStore> {
    const { tablePrefix, preparedStatements } = this.runtime.settings;
    const dataSource = await this.findDataSource();
    if (dataSource) return new TypeOrmStore({ dataSource, tablePrefix, preparedStatements });
    const driver = await this.findDriver();
    if (driver) return new SqlStore(() => driver, tablePrefix);
    const advice = this.databaseAdvice;
    if (process.env.NODE_ENV === 'production') {
      throw invalidOption('store', `is needed in production, as the app has no database. ${advice}`);
    }
    this.runtime.logger.warn(`Sessions are kept in memory, so a restart ends them. ${advice}`);
    return new MemoryStore();
  }
}

/** A subclass that the app uses as a token does not count, nor does TypeORM's old `Connection`. */
const isBaseClass = (token: unknown): boolean =>
  typeof token === 'function' && Object.hasOwn((token.prototype as object | undefined) ?? {}, 'createQueryRunner');

const dataSourcesOf = (providers: { instance: unknown }[]): DataSource[] => [
  ...new Set(providers.map(({ instance }) => instance).filter(isDataSource)),
];

/** The mark that TypeORM's own instance check goes by. Looked up as a descriptor, as a provider may be a proxy. */
const isDataSource = (instance: unknown): instance is DataSource =>
  typeof instance === 'object' &&
  instance !== null &&
  Object.getOwnPropertyDescriptor(instance, '@instanceof')?.value === Symbol.for('DataSource');
