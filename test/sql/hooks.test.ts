import { inspect } from 'node:util';
import { createPool } from 'mysql2';
import pg from 'pg';
import { someone, startSite } from '../accounts/site.js';
import { createDatabase, databaseKinds } from '../support/databases.js';

const POOLS = {
  'a pool of pg': ['postgres', (url) => new pg.Pool({ connectionString: url })],
  'a pool of mysql2': ['mysql', (url) => createPool(url)],
  'a pool of mysql2/promise': ['mysql', (url) => createPool(url).promise()],
};
const ways = databaseKinds.flatMap((kind) =>
  ['TypeORM', 'a URL', ...Object.keys(POOLS).filter((name) => POOLS[name][0] === kind)].map((way) => [kind, way]),
);
const TYPES = {
  mysql: ['DATETIME(3)', 'BLOB'],
  postgres: ['TIMESTAMPTZ', 'BYTEA'],
  sqlite: ['TEXT', 'BLOB'],
};

describe.each(ways)('hooks on %s through %s', (kind, way) => {
  let database, pool, site, hook;

  beforeAll(async () => {
    database = await createDatabase(kind);
    const [time, bytes] = TYPES[kind];
    await database.query(
      `CREATE TABLE notes (id VARCHAR(64) PRIMARY KEY, body TEXT, done BOOLEAN, due ${time}, data ${bytes})`,
    );
    pool = POOLS[way]?.[1](database.url);
    const hooks = { onCreate: (step) => hook(step), onDelete: (step) => hook(step) };
    const driver = way === 'TypeORM' ? 'typeorm' : 'direct';
    site = await startSite({ database, driver, session: pool ? { database: pool } : {}, accounts: { hooks } });
  });
  beforeEach(() => database.query('DELETE FROM notes'));
  afterAll(async () => {
    await site.close();
    // The app's pool is still open.
    if (pool) await (pool.promise?.() ?? pool).query('SELECT 1').finally(() => (pool.promise?.() ?? pool).end());
    await database.drop();
  });

  const notes = async () => (await database.query('SELECT id FROM notes')).map(({ id }) => id);
  const create = (onCreate, person = someone()) => ((hook = onCreate), site.service.create(person));
  /** Each driver has its own way. */
  const onConnection = (connection, sql) =>
    kind === 'sqlite' ? connection.exec(sql) : (connection.promise?.() ?? connection).query(sql);

  test('query() writes with the account, and counts rows in the same way everywhere', async () => {
    const counts = [];
    const { id } = await create(async ({ account, query }) => {
      for (const statement of [
        ['INSERT INTO notes (id, body) VALUES (?, ?), (?, ?)', [account.id, 'a', 'other', 'b']],
        ['update notes SET body = ?', ['a']],
        ['/* all */ WITH found AS (SELECT id FROM notes) SELECT id FROM found'],
        ['DELETE FROM notes WHERE id = ?', ['other']],
      ]) {
        const { rows, affected } = await query(...statement);
        counts.push([rows.length, affected]);
      }
    });
    expect(counts.join(' ')).toBe('0,2 0,2 2,0 0,1');
    expect(await notes()).toEqual([id]);
    hook = ({ account, query }) => query('DELETE FROM notes WHERE id = ?', [account.id]);
    await site.service.close(id);
    expect(await notes()).toEqual([]);
  });

  test('values stay values, and a ? in a text or a comment stays a ?', async () => {
    const [body, due, data] = ["it's \\' ? $1 ü🔑", new Date('2031-02-03T04:05:06.789Z'), Buffer.from([0, 255, 39])];
    let found;
    await create(async ({ query }) => {
      await query("INSERT INTO notes /* ? */ VALUES ('why?', ?, ?, ?, ?) -- ?", [body, true, due, data]);
      const where = 'done = ? AND due = ? AND data = ? AND ? > 0';
      found = (await query(`SELECT id, body FROM notes WHERE ${where}`, [true, due, data, 5n])).rows;
      await query('UPDATE notes SET body = ?', [null]);
    });
    expect(found).toEqual([{ id: 'why?', body }]);
    expect(await database.query('SELECT body FROM notes')).toEqual([{ body: null }]);
  });

  test.each([
    ['SELECT ?, ?', [1], /2 of the placeholder \?, but 1 values/],
    ['SELECT ?', [{ id: 1 }], /Value 1 of query\(\) is an object.*JSON.stringify/],
    ['SELECT ?', 'text', /a list of values/],
  ])('query(%j, %j) says what is wrong', async (sql, values, message) => {
    await expect(create(({ query }) => query(sql, values))).rejects.toThrow(message);
  });

  test('a throw undoes the account, and what query() and the connection have written', async () => {
    const person = someone();
    const failing = async ({ query, connection }) => {
      await query('INSERT INTO notes (id) VALUES (?)', ['first']);
      await onConnection(connection, "INSERT INTO notes (id) VALUES ('second')");
      throw new Error('No seat is free.');
    };
    await expect(create(failing, person)).rejects.toThrow('No seat');
    expect([await notes(), await site.service.findByLogin(person.email)]).toEqual([[], undefined]);
    await create(({ connection }) => onConnection(connection, "INSERT INTO notes (id) VALUES ('third')"), person);
    expect(await notes()).toEqual(['third']);
  });

  test('no account is acknowledged whose transaction a hook has ended', async () => {
    const creating = create(({ connection }) => onConnection(connection, 'ROLLBACK'));
    await expect(creating).rejects.toThrow('A hook has ended the transaction');
    await expect(create(() => undefined)).resolves.toHaveProperty('id');
  });

  test.each([
    'COMMIT',
    ' /* done */ commit',
    'ROLLBACK',
    ...(kind === 'mysql' ? ['TRUNCATE notes', 'CREATE TABLE t (n INT)'] : []),
  ])('query(%j) is refused, and leaves no account', async (sql) => {
    const person = someone();
    await expect(create(({ query }) => query(sql), person)).rejects.toThrow("would end the hook's transaction");
    expect(await site.service.findByLogin(person.email)).toBeUndefined();
  });

  test('a hook may go back to a savepoint of its own', async () => {
    await create(async ({ query }) => {
      for (const sql of ['SAVEPOINT own', "INSERT INTO notes (id) VALUES ('gone')", 'ROLLBACK TO SAVEPOINT own'])
        await query(sql);
      await query('INSERT INTO notes (id) VALUES (?)', [42]);
    });
    expect(await notes()).toEqual(['42']);
  });

  test("an error of query() does not list the statement's values", async () => {
    const error = await create(({ query }) => query('SELECT nothing FROM notes WHERE id = ?', ['hunter2'])).catch(
      (it) => it,
    );
    expect(error.message).toMatch(/nothing/);
    expect(inspect(error)).not.toContain('hunter2');
  });

  test('an error that a hook swallows leaves an account only if it is acknowledged', async () => {
    const person = someone();
    const swallowing = async ({ connection }) => {
      await (async () => onConnection(connection, 'SELECT nothing FROM notes'))().catch(() => undefined);
    };
    const outcome = await create(swallowing, person).catch((error) => error);
    expect((await site.service.findByLogin(person.email))?.id).toBe(outcome.id);
    expect(outcome.message ?? 'made').toMatch(kind === 'postgres' ? 'A hook has caught an error' : 'made');
  });

  test('query() is refused once the hook has ended', async () => {
    let kept;
    await create(({ query }) => void (kept = query));
    await expect(kept("INSERT INTO notes (id) VALUES ('late')")).rejects.toThrow('has ended');
  });

  test("manager is TypeORM's, and only asking for it fails without", async () => {
    await create((step) => ({ ...step }));
    const outcome = await create(({ manager }) => manager.query('SELECT 1')).then(
      () => 'made',
      ({ message }) => message,
    );
    expect(outcome).toMatch(way === 'TypeORM' ? 'made' : /"manager".*Use "query" or "connection"/);
  });
});
