import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AccountEntity, withAccounts } from 'nest-latchkey/accounts';
import * as orm from 'typeorm';
import { secondMigration } from '../../../src/accounts/core/database/second-migration.js';
import { prepareSchema } from '../../../src/sql/migrations.js';
import { TypeOrmDriver } from '../../../src/sql/drivers/typeorm/typeorm.js';
import { SqlDatabase } from '../../../src/sql/sql-database.js';
import { databaseKinds } from '../../support/databases.js';
import { someone } from '../site.js';
import { boot, changesOf, emptyDatabase, open } from './support.js';

const { Column, Entity, JoinColumn, JoinTable, ManyToMany, ManyToOne, OneToOne, PrimaryColumn } = orm;

/** Declared on first use, so that the first test meets a TypeORM that no decorator has touched. */
let declared;
const entities = () => (declared ??= declareEntities());

function declareEntities() {
  @Entity('orders')
  class Order {
    @orm.PrimaryGeneratedColumn() id: number;
    @ManyToOne(() => AccountEntity, { cascade: true }) account;
    @ManyToMany(() => AccountEntity) @JoinTable({ name: 'watchers' }) watchers;
  }

  @Entity('wallets')
  class Wallet {
    @PrimaryColumn() accountId: string;
    @OneToOne(() => AccountEntity, { onDelete: 'CASCADE' }) @JoinColumn() account;
  }

  @Entity('payments')
  class Payment {
    @orm.PrimaryGeneratedColumn() id: number;
    @ManyToOne(() => Wallet) wallet;
  }
  return { Order, Wallet, Payment };
}

async function releasedDatabase(kind) {
  const database = await emptyDatabase(kind);
  const read = (name) => readFileSync(new URL(`../../fixtures/accounts-1/${name}`, import.meta.url), 'utf8');
  for (const statement of read(`${kind}.sql`).split(/;\r?\n/)) if (statement) await database.query(statement);
  for (const [table, rows] of Object.entries(JSON.parse(read('rows.json')).tables)) {
    for (const row of rows) {
      const places = Object.keys(row).map((_, at) => (kind === 'postgres' ? `$${at + 1}` : '?'));
      await database.query(
        `INSERT INTO latchkey_${table} (${Object.keys(row)}) VALUES (${places})`,
        Object.values(row),
      );
    }
  }
  return database;
}

const optionsFor = (database, more = {}, own = undefined) =>
  withAccounts({ ...database.options, retryAttempts: 0, entities: more.entities ?? entities(), ...more }, own);

/** The columns, indexes and rows of the accounts table. */
async function stateOf({ kind, query }) {
  const describing = {
    mysql: ['SHOW CREATE TABLE latchkey_accounts'],
    postgres: [
      "SELECT * FROM information_schema.columns WHERE table_name = 'latchkey_accounts' ORDER BY column_name",
      "SELECT indexdef FROM pg_indexes WHERE tablename = 'latchkey_accounts' ORDER BY indexname",
    ],
    sqlite: ["SELECT sql FROM sqlite_master WHERE tbl_name = 'latchkey_accounts' ORDER BY name"],
  };
  return Promise.all([...describing[kind], 'SELECT * FROM latchkey_accounts ORDER BY id'].map((sql) => query(sql)));
}

async function expectRelationsToWork({ source, accounts }) {
  const { Order, Wallet, Payment } = entities();
  const { manager } = source;
  const account = await accounts.create({ ...someone(), roles: ['編集者'] });
  const { id } = await manager.save(Order, { account, watchers: [{ id: account.id }] });
  const relations = { account: true, watchers: true };
  const order = await manager.findOne(Order, { where: { account: { email: account.email } }, relations });
  expect(order).toEqual({ id, account, watchers: [account] });
  await manager.insert(Wallet, { accountId: account.id });
  await manager.insert(Payment, { wallet: { accountId: account.id } });
  await expect(manager.insert(Order, { account: { id: 'nobody' } })).rejects.toThrow(/foreign key/i);
  expect(await changesOf(source)).toEqual([]);
}

describe.each(databaseKinds)('on %s', (kind) => {
  test('entities may be given as globs', async () => {
    const glob = `${fileURLToPath(new URL('.', import.meta.url))}*.entity.cjs`;
    const options = optionsFor(await emptyDatabase(kind), { entities: [glob], synchronize: true });
    const { source, accounts } = await boot(options);
    const account = await accounts.create(someone());
    await source.manager.insert('notes', { account });
    expect(await source.manager.find('notes', { relations: { account: true } })).toEqual([{ id: 1, account }]);
  });

  test('an EntitySchema can have relations too, beside decorated entities', async () => {
    const target = () => AccountEntity;
    const Review = new orm.EntitySchema({
      name: 'Review',
      columns: { id: { type: Number, primary: true } },
      relations: {
        author: { type: 'many-to-one', target, onDelete: 'CASCADE', cascade: true },
        readers: { type: 'many-to-many', target, joinTable: { name: 'readers' } },
      },
    });
    const more = { entities: { ...entities(), Review }, synchronize: true };
    const app = await boot(optionsFor(await emptyDatabase(kind), more, { tablePrefix: 'own_' }), {
      tablePrefix: 'own_',
    });
    const { manager, entityMetadatas } = app.source;
    const author = await app.accounts.create(someone());
    await manager.save(Review, { id: 1, author: { ...author, username: 'changed' }, readers: [{ id: author.id }] });
    const query = { where: { author: { email: author.email } }, relations: { author: true, readers: true } };
    expect(await manager.find(Review, query)).toEqual([{ id: 1, author, readers: [author] }]);
    await expect(manager.insert(Review, { id: 2, author: { id: 'nobody' } })).rejects.toThrow(/foreign key/i);
    await expect(manager.save(Review, { id: 3, author: { id: 'new' } })).rejects.toThrow('read-only');
    expect(entityMetadatas.filter((it) => it.target === AccountEntity)).toHaveLength(1);
    await app.accounts.close(author.id);
    expect(await manager.count(Review)).toBe(0);
    await expectRelationsToWork(app);
  });

  test('a condition with letters that no id has finds nothing, in every column', async () => {
    const { source, accounts } = await boot(optionsFor(await emptyDatabase(kind), { synchronize: true }));
    const [{ manager }, { Order, Wallet, Payment }] = [source, entities()];
    const { id } = await accounts.create(someone());
    await manager.save(Order, { account: { id }, watchers: [{ id }] });
    await manager.insert(Wallet, { accountId: id });
    await manager.insert(Payment, { wallet: { accountId: id } });
    const { columns } = source.getMetadata(AccountEntity);
    const names = columns.filter(({ type }) => /char|text/.test(String(type))).map((it) => it.propertyName);
    const places = [
      ...names.map((name) => [AccountEntity, (it) => ({ [name]: it })]),
      ...names.map((name) => [Order, (it) => ({ account: { [name]: it } })]),
      [Order, (it) => ({ watchers: { id: it } })],
      [Wallet, (it) => ({ accountId: it })],
      [Payment, (it) => ({ wallet: { accountId: it } })],
    ];
    const { In, Like, ILike, Not, Equal } = orm;
    const conditions = [(it) => it, (it) => In([it, 'x']), (it) => Like(`${it}%`), ILike, (it) => Not(Not(Equal(it)))];
    const wrong = [];
    for (const [entity, place] of places)
      for (const text of ['é', '🔑', `${id}é`])
        for (const condition of conditions) {
          const found = await manager.countBy(entity, place(condition(text))).catch(String);
          if (found !== 0) wrong.push(`${entity.name} ${JSON.stringify(place(text))}: ${found}`);
        }
    expect(wrong).toEqual([]);
    expect(await manager.countBy(Order, { account: { id: In(['é', id]) } })).toBe(1);
    expect(await manager.countBy(Wallet, { accountId: Not('é') })).toBe(1);
    expect((await manager.delete(Order, { account: { id: 'é' } })).affected).toBe(0);
    expect((await manager.delete(Wallet, 'é')).affected).toBe(0);
    expect(await changesOf(source)).toEqual([]);
  });

  describe.each([
    ['an empty database', emptyDatabase],
    ['a released database', releasedDatabase],
  ])('with %s', (_, prepare) => {
    test('synchronize makes the foreign keys, and leaves the accounts table alone', async () => {
      const database = await prepare(kind);
      if (prepare === releasedDatabase) {
        // Latchkey's own migration comes first, so that any later change is TypeORM's.
        const db = new SqlDatabase(new TypeOrmDriver(await open(database.options)), 'latchkey_', 30_000);
        await prepareSchema(db, [secondMigration], 'migrate');
      }
      const released = prepare === releasedDatabase && (await stateOf(database));
      const options = optionsFor(database, { synchronize: true });
      await open(options);
      if (released) expect(await stateOf(database)).toEqual(released);
      await expectRelationsToWork(await boot(options));

      await database.query('ALTER TABLE latchkey_accounts ADD COLUMN of_a_later_feature TEXT');
      const before = await stateOf(database);
      await open(options);
      expect(await stateOf(database)).toEqual(before);
    });

    test('a generated migration runs before any app has started, and a second one is empty', async () => {
      const database = await prepare(kind);
      const changes = await changesOf(await open(optionsFor(database)));
      expect(changes.filter(({ query }) => /(TABLE|ON) \W?latchkey_/.test(query))).toEqual([]);
      class Shop1700000000000 {
        async up(runner) {
          for (const { query, parameters } of changes) await runner.query(query, parameters);
        }
      }
      const source = await open(optionsFor(database, { migrations: [Shop1700000000000] }));
      expect(await source.runMigrations()).toHaveLength(1);
      expect(await changesOf(source)).toEqual([]);
      await expectRelationsToWork(await boot(optionsFor(database)));
    });
  });

  test('dropSchema and synchronize(true) start afresh, on a pool of one', async () => {
    const options = optionsFor(await releasedDatabase(kind), { dropSchema: true, synchronize: true, poolSize: 1 });
    const shop = await boot(options);
    expect(await shop.source.manager.count(AccountEntity)).toBe(0);
    await expectRelationsToWork(shop);
    await shop.source.synchronize(true);
    expect(await shop.source.manager.count(AccountEntity)).toBe(0);
    await expectRelationsToWork(shop);
  });

  test('a naming strategy, entityPrefix, a table prefix and a schema are honoured', async () => {
    class Shouting extends orm.DefaultNamingStrategy {
      tableName = (target, given) => `t_${super.tableName(target, given)}`;
      columnName = (property, given, prefixes) => super.columnName(property, given, prefixes).toUpperCase();
      joinColumnName = (relation, column) => super.joinColumnName(relation, column).toUpperCase();
    }
    const database = await emptyDatabase(kind);
    const schema = kind === 'postgres' ? 'shop' : undefined;
    if (schema) await database.query('CREATE SCHEMA shop');
    const more = { namingStrategy: new Shouting(), entityPrefix: 'app_', schema, synchronize: true };
    const options = optionsFor(database, more, { tablePrefix: 'auth_' });
    await expectRelationsToWork(await boot(options, { tablePrefix: 'auth_' }));
    expect(await database.query(`SELECT id FROM ${schema ? 'shop.' : ''}auth_accounts`)).toHaveLength(1);
    await expect(boot(options)).rejects.toThrow("'latchkey_' for SessionModule, but 'auth_' for withAccounts()");
  });

  test('two instances boot at once, with forRootAsync and autoLoadEntities', async () => {
    const database = await emptyDatabase(kind);
    // TypeORM takes no lock for the app's own tables, so the loser of that race needs TypeOrmModule's retry.
    const more = { entities: [], autoLoadEntities: true, synchronize: true, retryAttempts: 9, retryDelay: 200 };
    const wanted = [...Object.values(entities()), AccountEntity];
    // Nest keeps one list for the process, which has the example's entities too if its tests have run here.
    const dataSourceFactory = (options) =>
      new orm.DataSource({ ...options, entities: options.entities.filter((it) => wanted.includes(it)) });
    const start = (own) =>
      boot(
        TypeOrmModule.forRootAsync({
          useFactory: async () => optionsFor(database, { ...more, ...own }),
          dataSourceFactory,
        }),
        {},
        [TypeOrmModule.forFeature(wanted)],
      );
    // In one process, a second writer to SQLite would block the first.
    const second = kind === 'sqlite' ? { synchronize: false } : { retryDelay: 900 };
    for (const shop of await Promise.all([start({}), start(second)])) await expectRelationsToWork(shop);
  });

  test('the entity finds accounts, selects no secret and changes nothing', async () => {
    const database = await releasedDatabase(kind);
    const { source, accounts } = await boot(optionsFor(database, { synchronize: true }));
    const [before, repository] = [await stateOf(database), source.getRepository(AccountEntity)];
    const account = await repository.findOneBy({ id: '42' });
    expect(account).toEqual(await accounts.findById('42'));
    expect(repository.createQueryBuilder().getSql()).not.toMatch(/password|stamp|spared|kept|\*/);
    const where = { emailVerified: true, roles: orm.Like('%"editor"%'), createdAt: orm.MoreThan(new Date(0)) };
    expect(await repository.findBy(where)).toMatchObject([{ username: 'Zoë Straße' }]);

    await repository.save({ ...account, email: 'other@example.com', roles: ['admin'] });
    const order = await source.manager.save(entities().Order, { account: { ...account, status: 'suspended' } });
    const writes = [
      () => repository.save({ ...account, id: 'new' }),
      () => repository.update('42', { status: 'suspended' }),
      () => repository.upsert({ ...account, status: 'suspended' }, ['id']),
      () => repository.increment({ id: '42' }, 'createdAt', 1),
      () => repository.delete('42'),
      () => repository.remove({ ...account }),
      () => repository.createQueryBuilder().delete().execute(),
    ];
    for (const write of writes) await expect(write()).rejects.toMatchObject({ code: 'ACCOUNT_READ_ONLY' });
    // TypeORM 1 cascades this to the account, and 0.3 does not.
    await source.manager.remove(entities().Order, order).catch(({ code }) => expect(code).toBe('ACCOUNT_READ_ONLY'));
    expect(await stateOf(database)).toEqual(before);
  });

  test("closing an account follows each relation's onDelete", async () => {
    const { source, accounts } = await boot(optionsFor(await emptyDatabase(kind), { synchronize: true }));
    const [{ Order, Wallet }, { manager }] = [entities(), source];
    const { id } = await accounts.create(someone());
    await manager.insert(Wallet, { accountId: id });
    const order = await manager.save(Order, { account: { id } });
    await expect(accounts.close(id)).rejects.toMatchObject({ code: 'ACCOUNT_IN_USE' });
    await manager.delete(Order, order.id);
    await accounts.close(id);
    expect(await manager.count(Wallet)).toBe(0);
  });

  test('a column that already holds ids keeps them when it becomes a relation', async () => {
    @Entity('reviews')
    class Review {
      @PrimaryColumn() id: number;
      @Column({ length: 64 }) accountId: string;
      @ManyToOne(() => AccountEntity) account;
    }
    const database = await releasedDatabase(kind);
    const column =
      kind === 'mysql' ? 'accountId VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin' : '"accountId" VARCHAR(64)';
    await database.query(`CREATE TABLE reviews (id INTEGER NOT NULL PRIMARY KEY, ${column} NOT NULL)`);
    await database.query("INSERT INTO reviews VALUES (1, '42')");
    const source = await open(optionsFor(database, { entities: [Review], synchronize: true }));
    expect(await changesOf(source)).toEqual([]);
    expect(await source.manager.find(Review, { relations: { account: true } })).toMatchObject([
      { accountId: '42', account: { username: 'imported' } },
    ]);
  });

  test("the app's own entity for the table is refused, and its damage is named at boot", async () => {
    @Entity('latchkey_accounts')
    class User {
      @PrimaryColumn({ length: 64 }) id: string;
    }
    const database = await releasedDatabase(kind);
    const before = await stateOf(database);
    await expect(open(optionsFor(database, { entities: [User], synchronize: true }))).rejects.toThrow('entity User');
    await expect(open({ ...database.options, entities: [AccountEntity] })).rejects.toThrow('withAccounts()');
    expect(await stateOf(database)).toEqual(before);

    for (const name of ['password_hash', 'kept'])
      await database.query(`ALTER TABLE latchkey_accounts DROP COLUMN ${name}`);
    await expect(boot(database.options)).rejects.toMatchObject({
      code: 'SCHEMA_DAMAGED',
      message: expect.stringContaining('latchkey_accounts lacks the columns password_hash, kept.'),
    });
    await database.query('DROP TABLE latchkey_accounts');
    await expect(boot(database.options, { schema: 'check' })).rejects.toThrow('latchkey_accounts is missing');
  });

  test('the search goes by date, and a missing index is made again', async () => {
    const database = await emptyDatabase(kind);
    const first = await boot(database.options);
    const dates = { 9: -5000, 1: 1000, 2: 2000, 3: 2000, 10: 3000, 11: 4000 };
    for (const [id, time] of Object.entries(dates)) {
      await first.accounts.create({ ...someone(), id });
      await database.query(`UPDATE latchkey_accounts SET created_at = ${time} WHERE id = '${id}'`);
    }
    async function expectOrder({ accounts }) {
      const idsOf = (page) => page.accounts.map(({ id }) => +id);
      for (const query of [{}, { status: 'active' }, { q: 'reader' }]) {
        const found = [];
        for (let after; after !== null;) {
          const page = await accounts.search({ ...query, after, limit: 1 });
          found.push(...idsOf(page));
          after = page.next;
        }
        expect(found).toEqual([9, 1, 2, 3, 10, 11]);
      }
      expect(idsOf(await accounts.search({ after: '2' }))).toEqual([3, 10, 11]);
      expect(idsOf(await accounts.search({ after: '100' }))).toEqual([11]);
    }
    await expectOrder(first);

    // As after a crash between the statements of the migration.
    await database.query("DELETE FROM latchkey_migrations WHERE name = 'admin-1'");
    await database.query(`DROP INDEX latchkey_accounts_created${kind === 'mysql' ? ' ON latchkey_accounts' : ''}`);
    await expect(boot(database.options, { schema: 'check' })).rejects.toThrow('admin-1');
    const { accounts, logs } = await boot(database.options);
    expect(logs.join()).not.toContain('admin-1');
    expect(JSON.stringify(await stateOf(database))).toContain('latchkey_accounts_created');

    const { next } = await accounts.search({ limit: 3 });
    await accounts.close('2');
    expect((await accounts.search({ after: next, limit: 1 })).accounts).toMatchObject([{ id: '3' }]);
    await expect(accounts.search({ after: '1.2.3' })).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });
});
