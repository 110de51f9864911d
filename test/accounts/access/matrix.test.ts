import { FEATURES } from '../../../src/accounts/accounts.settings.js';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import * as featureList from '../../../src/accounts/features.js';
import { Credentials } from '../../../src/auth/credentials.js';
import { ask } from '../../contexts/graphql-app.js';
import { libraries } from '../../contexts/sockets.js';
import { PASSWORD, refusal } from '../site.js';
import { addApp } from '../two-factor/support.js';
import { startFullSite } from './app.js';
import { credentials, newMember } from './credentials.js';
import { states } from './states.js';
import { readTable } from './table.js';

// Who a request is, once the account has come into a state after its credential was issued.
// role: the member, with their role. user: the member, without it. guest: nobody.
// key: a key that still works, but has no user. `organization-matrix.large.test.ts` has the rules of organizations.
const TABLE = `
  credential             | active | unapproved | suspended | deleted | newPassword | needsFactor | roleRemoved | hookRefuses
  the app's req.user     | role   | role       | role      | role    | role        | role        | role        | role
  a password session     | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  loginAs()              | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  session.login()        | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  a remember-me cookie   | role   | guest      | guest     | guest   | guest       | guest       | user        | guest
  passport               | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  impersonation (member) | role   | guest      | guest     | guest   | guest       | role        | user        | role
  impersonation (admin)  | role   | guest      | guest     | guest   | guest       | guest       | guest       | role
  an old app's cookie    | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  an adopted session     | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  a confined session     | user   | guest      | guest     | guest   | guest       | guest       | user        | user
  a lifted session       | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  an API key             | role   | guest      | guest     | guest   | role        | guest       | user        | role
  a limited API key      | role   | guest      | guest     | guest   | role        | guest       | user        | role
  an organization's key  | key    | key        | key       | key     | key         | key         | key         | key
  an access token        | role   | guest      | guest     | guest   | guest       | guest       | user        | role
  a confined token       | user   | guest      | guest     | guest   | guest       | guest       | user        | user
`;

const { columns, rows, cells } = readTable(TABLE);

const sockets = [];
let site;

beforeAll(async () => void (site = await startFullSite()));
afterEach(() => sockets.splice(0).forEach((socket) => socket.close()));
afterAll(() => site?.close());

async function connect(client) {
  const cookie = client.cookies.size > 0 && { cookie: client.cookieHeader };
  const socket = await libraries['socket.io'].connect(site.url, { ...client.headers, ...cookie });
  sockets.push(socket);
  return socket;
}

// Each gives the id of the user who was let in, or `{ refused: code }`.
async function overHttp(client) {
  const { body } = await client.get('/reader');
  return body.id ?? { refused: body.code ?? body };
}
const overGraphql = async (client) => (await ask(client, '{ reader }')).reader;
const overSocket = (socket) =>
  Promise.race([socket.ask('reader'), socket.closed.then(() => ({ refused: 'SESSION_ENDED' }))]);

const RESULT_OF_REFUSAL = { PERMISSION_REQUIRED: 'user', LOGIN_REQUIRED: 'guest', SESSION_ENDED: 'guest' };

describe('the matrix is complete', () => {
  test('its app has every feature on', () => {
    const { on } = site.app.get(Features);
    const nameOf = (feature) => Object.keys(featureList).find((name) => featureList[name] === feature);
    expect(FEATURES.filter((feature) => !on.includes(feature)).map(nameOf)).toEqual([]);
  });

  test('every kind of credential has a row', () => {
    const kinds = new Set(rows.map(([name]) => credentials[name].kind));
    expect([...kinds].sort()).toEqual([...site.app.get(Credentials).kinds].sort());
  });

  test('every credential and every state is in the table', () => {
    expect([rows.map(([name]) => name), columns]).toEqual([Object.keys(credentials), Object.keys(states)]);
  });
});

test.each(cells)('%s, in the state %s, gives: %s', async (name, state, expected) => {
  const { kind, issue, needsExchange, isConfined, changes = 'member' } = credentials[name];
  const member = await newMember(site);
  const admin = kind === 'impersonation' ? await site.account({ roles: ['admin'] }) : undefined;
  // The first refusal may end a credential, which would hide a gap in the next way. So each way has its own.
  const fresh = () => issue(site, member, admin);
  const [http, graphql, late, early] = [await fresh(), await fresh(), await fresh(), await fresh()];
  const openSocket = await connect(early);
  const before = await overSocket(openSocket);

  await states[state](site, { member, admin }[changes]);

  const isUserless = kind === 'organizationKey';
  const ofRefusal = { ...RESULT_OF_REFUSAL, ...(isUserless && { PERMISSION_REQUIRED: 'key' }) };
  const resultOf = (answer) => (answer === member.id ? 'role' : (ofRefusal[answer?.refused] ?? answer));
  const onSockets = needsExchange ? 'guest' : expected;
  expect({
    before: resultOf(before),
    openSocket: resultOf(await overSocket(openSocket)),
    newSocket: resultOf(await overSocket(await connect(late))),
    graphql: resultOf(await overGraphql(graphql)),
    http: resultOf(await overHttp(http)),
    httpAgain: resultOf(await overHttp(http)),
  }).toEqual({
    before: needsExchange ? 'guest' : isUserless ? 'key' : isConfined ? 'user' : 'role',
    openSocket: onSockets,
    newSocket: onSockets,
    graphql: expected,
    http: expected,
    httpAgain: expected,
  });
});

const ownSessions = Object.entries(credentials).filter(
  ([, { kind }]) => !['app', 'apiKey', 'organizationKey', 'accessToken', 'impersonation'].includes(kind),
);

test.each(ownSessions)('%s waits for a newly required factor, and with it stays signed in', async (_, { issue }) => {
  const member = await newMember(site);
  const client = await issue(site, member);
  await states.needsFactor(site, member);
  expect(await overHttp(client)).toEqual({ refused: 'LOGIN_REQUIRED' });
  expect((await client.get('/account/two-factor')).body).toEqual({ methods: [] });

  // A remembered or adopted login has never been confirmed.
  expect((await client.post('/account/confirm', { currentPassword: PASSWORD })).status).toBe(200);
  await addApp(site, client);
  const answers = [await overHttp(client), await overGraphql(client), await overSocket(await connect(client))];
  expect([...answers, await overHttp(client)]).toEqual(Array(4).fill(member.id));
});

test("account routes ignore the app's req.user", async () => {
  const [admin, member] = [await site.account({ roles: ['admin'] }), await site.account()];
  const client = credentials["the app's req.user"].issue(site, admin);
  for (const path of ['/account', '/account/admin']) {
    expect(refusal(await client.get(path))).toEqual([401, 'LOGIN_REQUIRED']);
  }
  await site.login(member, {}, client);
  expect((await client.get('/account')).body.id).toBe(member.id);
  expect(refusal(await client.get('/account/admin'))).toEqual([403, 'ROLE_REQUIRED']);
});
