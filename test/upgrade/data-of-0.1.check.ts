import { readFileSync } from 'node:fs';
import { insertRows, loadFixture } from '../accounts/stored-fixtures.js';
import { testDeploys } from './side-by-side.js';

testDeploys({
  beginsWithCommand: false,
  async load(database) {
    const { writtenAt, secrets, session } = await loadFixture('accounts-1', database);
    const { storage, cookies } = JSON.parse(readFileSync(`test/fixtures/sessions-1/${database.kind}.json`, 'utf8'));
    // Both fixtures begin with the table of migrations.
    for (const statement of storage.schema.slice(1)) await database.query(statement);
    const { key: id, expiresAt: expires_at, version, owner, payload } = session;
    const member = { id, namespace: 'default', version, owner, expires_at, marker: 0, payload };
    await insertRows(database, 'migrations', storage.tables.latchkey_migrations);
    await insertRows(database, 'sessions', [...storage.tables.latchkey_sessions, member]);
    const options = { encryption: { keys: [secrets.encryptionKey] } };
    return {
      writtenAt,
      secrets,
      options,
      username: 'Zoë Straße',
      cookies: secrets.cookies,
      guest: cookies.plain.guest,
    };
  },
});
