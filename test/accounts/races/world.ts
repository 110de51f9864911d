import { Features } from '../../../src/accounts/core/feature-registry.js';
import { createDatabase } from '../../support/databases.js';
import { startProvider } from '../../support/oidc-provider.js';
import { addKey, show } from '../access/own-site.js';
import { OAUTH } from '../input/oauth-client.js';
import { ApiController } from '../oauth/site.js';
import { callbackAfter } from '../providers/visits.js';
import { PASSWORD, startSite } from '../site.js';
import { addApp, finish, KEY } from '../two-factor/support.js';
import { addGrant } from './oauth-steps.js';
import { beginAsOwner, organizationHooks } from './organizations.js';
import { addSso } from './sso-steps.js';

const person = { username: 'reader', email: 'reader@example.com', password: PASSWORD };
const atProvider = { sub: 'subject' };
const STAFF = ['reader', 'partner', 'colleague', 'stranger', 'newcomer'];
/** The hooks keep a row in these for each account and for each organization. */
const APP_TABLES = ['wallets', 'plans'];

/** Two instances with every feature on, whose connections have this isolation level. */
export async function startRaceSite(kind, isolation?) {
  const database = await createDatabase(kind);
  const name = new URL(database.options.url).pathname.slice(1);
  if (isolation) await database.query(`ALTER DATABASE ${name} SET default_transaction_isolation = '${isolation}'`);
  for (const table of APP_TABLES) await database.query(`CREATE TABLE ${table} (id VARCHAR(64) PRIMARY KEY)`);
  const provider = await startProvider({
    accounts: {
      [atProvider.sub]: { email: person.email, email_verified: true, preferred_username: 'from-provider' },
      ...Object.fromEntries(STAFF.map((name) => [name, { email: `${name}@example.com`, groups: ['IT'] }])),
    },
  });
  const site = await startSite({
    database,
    instances: 2,
    controllers: [ApiController],
    accounts: {
      ...{ apiKeys: true, audit: true, dataExport: true, emailLogin: true, impersonation: true, newDeviceMail: true },
      ...{ passkeys: true, twoFactor: { trustDeviceFor: '30d' }, secrets: [KEY] },
      ...{ sso: true, scim: true, allowPrivateAddresses: true, ...OAUTH },
      organizations: { roles: { owner: ['billing:pay'], admin: ['projects:*'] } },
      profile: { a: { type: 'text' }, b: { type: 'text' } },
      providers: { company: { ...provider.options, trustEmail: true } },
      hooks: {
        ...organizationHooks,
        findOldUser: () => undefined,
        onCreate: ({ account, query }) => query('INSERT INTO wallets VALUES (?)', [account.id]),
        onDelete: ({ account, query }) => query('DELETE FROM wallets WHERE id = ?', [account.id]),
      },
    },
  });
  const features = site.apps[0].app.get(Features);
  const tables = features.on.flatMap(({ tables = [] }) => tables);
  const names = [...APP_TABLES, ...['sessions', ...tables.map((it) => it.name)].map((it) => `latchkey_${it}`)];
  const rowsOf = async (table) => [table, await database.query(`SELECT * FROM ${table}`)];
  const dump = async () => (await site.settle(), Object.fromEntries(await Promise.all(names.map(rowsOf))));

  async function restore(wanted = {}) {
    const put = async ([table, rows]) => {
      if (JSON.stringify(rows) === JSON.stringify(wanted[table] ?? [])) return;
      await database.query(`DELETE FROM ${table}`);
      if (!wanted[table]?.length) return;
      let count = 0;
      const tuples = wanted[table].map(
        (row) => `(${Object.keys(row).map(() => (kind === 'mysql' ? '?' : `$${++count}`))})`,
      );
      await database.query(`INSERT INTO ${table} VALUES ${tuples}`, wanted[table].flatMap(Object.values));
    };
    await Promise.all(Object.entries(await dump()).map(put));
  }

  async function close() {
    await site.close();
    await Promise.all([provider.close(), database.drop()]);
  }
  return { site, provider, features, tables, dump, restore, close };
}

const beginnings = {
  async unverified({ site }) {
    await site.client().post('/account/register', person);
    return { id: (await site.service.findByLogin(person.username)).id, token: await site.tokenFor(person.email) };
  },
  async invited({ site }) {
    const { id } = await site.service.invite({ email: person.email, roles: ['first', 'second', 'third'] });
    return { id, token: await site.tokenFor(person.email) };
  },
  twoAdmins: () => ({}),
  owner: beginAsOwner,
};

/** In this order, as a new factor ends the account's other sessions. */
const possessions = {
  app: async ({ site }, client) => ({ app: await addApp(site, client) }),
  passkey: (_, client) => addKey(client).then(({ key, id }) => ({ key, passkeyId: id })),
  key: async (_, client) => ({ keyId: (await client.post('/account/keys', { name: 'Script' })).body.id }),
  async identity({ provider }, client) {
    await client.get(await callbackAfter(provider, await client.post('/account/providers/company/link'), atProvider));
  },
  sso: addSso,
  grant: addGrant,
};

/** Empties the database, and puts one person into `state`. Side `a` has its clients on one instance, and `b` on the other. */
export async function createWorld({ site, provider, restore }, state, needs) {
  await restore();
  const world = {
    ...{ ...person, site, provider, atProvider, clients: {} },
    guest: (side) => (world.clients[side] = side === 'b' ? site.elsewhere(site.client()) : site.client()),
    admin: (side) => site.login({ username: `admin-${side}`, password: PASSWORD }, {}, world.guest(side)),
    async member(side) {
      const client = world.guest(side);
      await site.tryLogin(person, {}, client);
      if (world.app) await finish(client, world.app.recoveryCodes.shift());
      else if (world.key) await show(client, 'two-factor', world.key);
      return client;
    },
  };
  for (const id of ['admin-a', 'admin-b'])
    await site.account({ id, username: id, email: `${id}@example.com`, roles: ['admin'] });
  Object.assign(world, await (beginnings[state]?.(world) ?? site.account({ ...person, id: 'reader', status: state })));
  const bystander = ['active', 'owner'].includes(state) && (await world.member('bystander'));
  for (const [name, add] of Object.entries(possessions))
    if (needs.includes(name)) Object.assign(world, await add(world, bystander));
  return world;
}
