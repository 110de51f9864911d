import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { sessionMigrations } from '../../src/stores/sql/session-table.js';
import { TypeOrmDriver } from '../../src/sql/drivers/typeorm/typeorm.js';
import { SqlDatabase } from '../../src/sql/sql-database.js';
import { DataSource } from 'typeorm';

// All that a storage holds, as JSON and back. Restoring goes past the stores, as they are what is being tested.

const file = {
  async dump({ savePath }) {
    const files = {};
    for (const path of (await readdir(savePath, { recursive: true })).sort()) {
      if ((await stat(join(savePath, path))).isFile()) files[path] = await readFile(join(savePath, path), 'utf8');
    }
    return files;
  },
  async restore({ savePath }, files) {
    for (const [path, text] of Object.entries(files)) {
      await mkdir(dirname(join(savePath, path)), { recursive: true });
      await writeFile(join(savePath, path), text);
    }
  },
};

const sql = {
  async dump({ database }) {
    const source = await new DataSource(database.options).initialize();
    const db = new SqlDatabase(new TypeOrmDriver(source), 'latchkey_', 30_000);
    const schema = sessionMigrations.flatMap((migration) => migration.statements(db));
    await source.destroy();
    return {
      schema: ['CREATE TABLE latchkey_migrations (name VARCHAR(100) NOT NULL PRIMARY KEY)', ...schema],
      tables: {
        latchkey_migrations: await database.query('SELECT * FROM latchkey_migrations'),
        latchkey_sessions: await database.query('SELECT * FROM latchkey_sessions'),
      },
    };
  },
  async restore({ database }, { schema, tables }) {
    for (const statement of schema) await database.query(statement);
    for (const [table, rows] of Object.entries(tables)) {
      for (const row of rows) {
        const places = Object.keys(row).map((_, at) => (database.kind === 'postgres' ? `$${at + 1}` : '?'));
        await database.query(`INSERT INTO ${table} (${Object.keys(row)}) VALUES (${places})`, Object.values(row));
      }
    }
  },
};

const redis = {
  async dump({ keys, keyPrefix, send }) {
    const commands = [];
    for (const key of (await keys()).sort()) {
      const name = key.slice(keyPrefix.length);
      if ((await send('TYPE', key)) === 'string') commands.push(['SET', name, await send('GET', key)]);
      else {
        for (const member of await send('ZRANGE', key, '0', '-1')) {
          commands.push(['ZADD', name, String(await send('ZSCORE', key, member)), member]);
        }
      }
    }
    return commands;
  },
  async restore({ keyPrefix, send }, commands) {
    for (const [command, name, ...values] of commands) await send(command, keyPrefix + name, ...values);
  },
};

async function askMemcached(url, request) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  let answer = '';
  socket.write(request);
  for await (const chunk of socket) if (/(END|STORED|ERROR.*)\r\n$/.test((answer += chunk))) break;
  return answer;
}

const memcached = {
  async dump({ url }) {
    const items = {};
    for (const [, encoded] of (await askMemcached(url, 'lru_crawler metadump hash\r\n')).matchAll(/^key=(\S+)/gm)) {
      const key = decodeURIComponent(encoded);
      items[key] = /^VALUE \S+ 0 \d+\r\n(.*)\r\nEND/s.exec(await askMemcached(url, `get ${key}\r\n`))[1];
    }
    return items;
  },
  async restore({ url }, items) {
    for (const [key, text] of Object.entries(items))
      await askMemcached(url, `set ${key} 0 0 ${text.length}\r\n${text}\r\n`);
  },
};

export const dumps = { file, mysql: sql, postgres: sql, sqlite: sql, redis, memcached };
