import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { Runtime } from '../http/context/runtime.js';
import { invalidOption } from '../options/checks.js';
import { MemoryStore } from '../stores/memory.store.js';
import type { SessionStore } from '../stores/session-store.js';
import type { OwnerTable } from '../stores/sql/owner-join.js';
import { DEFAULT_TABLE_PREFIX } from '../stores/sql/sql-database.js';
import { TypeOrmStore } from '../stores/sql/typeorm.store.js';

/** Picks the store at boot, when the app's `DataSource` exists, and prepares it. */
@Injectable()
export class StoreSetup {
  private preparing?: Promise<SessionStore>;

  constructor(
    private readonly runtime: Runtime,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
  ) {}

  /** Whoever needs the store first prepares it, as Nest does not promise an order among global modules. */
  ready(): Promise<SessionStore> {
    return (this.preparing ??= this.prepare());
  }

  async close(): Promise<void> {
    const store = await this.preparing?.catch(() => undefined);
    await store?.close?.();
  }

  /** A store that the app has made is left alone, as it may use another database, serve other apps or keep a cache. */
  async joinOwners(owners: OwnerTable): Promise<void> {
    const store = await this.ready();
    if (store instanceof TypeOrmStore && !this.runtime.settings.store) store.joinOwners(owners);
  }

  /** Goes by the provider's token and imports nothing, so that an app without TypeORM need not install it. */
  findDataSource(): DataSource | undefined {
    const { dataSource: wanted } = this.runtime.settings;
    if (typeof wanted === 'object') return wanted;
    const isDefault = wanted === undefined || wanted === 'default';
    const sources = [...this.modules.values()]
      .flatMap((module) => [...module.providers.values()])
      .filter(({ instance }) => isDataSource(instance));
    // The default one is provided under TypeORM's class, whose name a bundler may have changed.
    const named = sources.find(({ token, instance }) =>
      isDefault ? token === 'DataSource' || isBaseClassOf(token, instance) : token === `${wanted}DataSource`,
    );
    if (named) return named.instance as DataSource;
    if (wanted !== undefined)
      throw invalidOption('dataSource', `names "${wanted}", but the app has no such data source.`);
    const distinct = new Set(sources.map(({ instance }) => instance as DataSource));
    if (distinct.size > 1) throw invalidOption('dataSource', 'must be set, as the app has several and no default one.');
    return [...distinct][0];
  }

  private async prepare(): Promise<SessionStore> {
    const { settings, engine } = this.runtime;
    for (const warning of settings.warnings) this.runtime.logger.warn(warning);
    const store = settings.store ?? this.defaultStore();
    if (settings.maxSessionsPerUser !== undefined && !store.list) {
      throw invalidOption(
        'maxSessionsPerUser',
        `needs a store that can list sessions. ${store.constructor.name} cannot.`,
      );
    }
    if (store instanceof TypeOrmStore && !store.hasOwnPrefix && settings.tablePrefix !== DEFAULT_TABLE_PREFIX) {
      this.runtime.logger.warn(
        `"tablePrefix" does not reach a "store" of your own, so sessions are in ${DEFAULT_TABLE_PREFIX}sessions. ` +
          'Give the TypeOrmStore a "tablePrefix" too.',
      );
    }
    await store.init?.({ timeout: settings.storeTimeout, schema: settings.schema });
    engine.store.attach(store);
    return store;
  }

  private defaultStore(): SessionStore {
    const dataSource = this.findDataSource();
    if (dataSource) return new TypeOrmStore({ dataSource, tablePrefix: this.runtime.settings.tablePrefix });
    const advice = 'Import TypeOrmModule.forRoot(), or set "store".';
    if (process.env.NODE_ENV === 'production') {
      throw invalidOption('store', `is needed in production, as the app has no TypeORM DataSource. ${advice}`);
    }
    this.runtime.logger.warn(`Sessions are kept in memory, so a restart ends them. ${advice}`);
    return new MemoryStore();
  }
}

/** A subclass that the app uses as a token does not count, nor does TypeORM's old `Connection`. */
const isBaseClassOf = (token: unknown, instance: unknown): boolean =>
  typeof token === 'function' &&
  Object.hasOwn((token.prototype as object | undefined) ?? {}, 'createQueryRunner') &&
  instance instanceof token;

/** The mark that TypeORM's own instance check goes by. Looked up as a descriptor, as a provider may be a proxy. */
const isDataSource = (instance: unknown): boolean =>
  typeof instance === 'object' &&
  instance !== null &&
  Object.getOwnPropertyDescriptor(instance, '@instanceof')?.value === Symbol.for('DataSource');
