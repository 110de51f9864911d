import { ask } from '../../contexts/graphql-app.js';
import { checkSockets, libraries } from '../../contexts/sockets.js';
import { startFullSite } from './app.js';
import { credentials, newMember, organizationWith } from './credentials.js';
import { membershipStates, states } from './states.js';
import { readTable } from './table.js';

// What a request is to an organization, once one of its admins has come into a state after a credential was issued.
// in: let in with the admin's rights. member: without them. barred: by the policy. out: a stranger. guest: nobody.
const TABLE = `
  credential             | active | unapproved | suspended | deleted | newPassword | needsFactor | roleRemoved | hookRefuses | demoted | removed | policy | dissolved
  the app's req.user     | in     | in         | in        | out     | in          | in          | in          | in          | member  | out     | barred | out
  a password session     | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  loginAs()              | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  session.login()        | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  a remember-me cookie   | in     | guest      | guest     | guest   | guest       | guest       | in          | guest       | member  | out     | barred | out
  passport               | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  impersonation (member) | in     | guest      | guest     | guest   | guest       | in          | in          | in          | member  | out     | barred | out
  impersonation (admin)  | in     | guest      | guest     | guest   | guest       | guest       | guest       | in          | member  | out     | barred | out
  an old app's cookie    | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  an adopted session     | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | out     | barred | out
  a confined session     | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | guest   | barred | guest
  a lifted session       | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | guest   | barred | guest
  an API key             | in     | guest      | guest     | guest   | in          | guest       | in          | in          | member  | out     | barred | out
  a limited API key      | in     | guest      | guest     | guest   | in          | guest       | in          | in          | member  | out     | barred | out
  an organization's key  | in     | in         | in        | in      | in          | in          | in          | in          | in      | in      | in     | guest
  an access token        | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | guest   | barred | guest
  a confined token       | in     | guest      | guest     | guest   | guest       | guest       | in          | in          | member  | guest   | barred | guest
`;

const { columns, rows, cells } = readTable(TABLE);

const HANDLERS = ['orgMember', 'orgRoles', 'orgPermissions'];
const ANSWERS = {
  in: ['passes', 'passes', 'passes'],
  member: ['passes', 'ROLE_REQUIRED', 'PERMISSION_REQUIRED'],
  barred: Array(3).fill('ORGANIZATION_POLICY'),
  out: Array(3).fill('ORGANIZATION_NOT_FOUND'),
  guest: Array(3).fill('LOGIN_REQUIRED'),
};
/** These reach only a handler that asks for permissions. */
const LIMITED = ['a limited API key', "an organization's key"];

function answersFor(name, result) {
  const answers = ANSWERS[result];
  if (!LIMITED.includes(name) || result === 'guest') return answers;
  return ['PERMISSION_REQUIRED', 'PERMISSION_REQUIRED', answers[2]];
}

const sockets = [];
let site;

beforeAll(async () => void (site = await startFullSite()));
afterEach(() => sockets.splice(0).forEach((socket) => socket.close()));
afterAll(() => site?.close());

test('every credential and every state is in the table', () => {
  const everyState = Object.keys({ ...states, ...membershipStates });
  expect([rows.map(([name]) => name), columns]).toEqual([Object.keys(credentials), everyState]);
});

test.each(cells)('%s, in the state %s, is: %s', async (name, state, expected) => {
  const { kind, issue, needsExchange, changes = 'member' } = credentials[name];
  const member = await newMember(site);
  const admin = kind === 'impersonation' ? await site.account({ roles: ['admin'] }) : undefined;
  const organization = await organizationWith(site, member);
  const named = { 'x-organization': organization.id };

  const overHttp = (client) => async (handler) => {
    const { body } = await client.get(`/${handler}`, named);
    return body.id ?? { refused: body.code };
  };
  const overGraphql = (client) => async (handler) => (await ask(client, `{ ${handler} }`, named))[handler];
  async function overSocket(client) {
    const cookie = client.cookies.size > 0 && { cookie: client.cookieHeader };
    const socket = await libraries['socket.io'].connect(site.url, { ...client.headers, ...cookie, ...named });
    sockets.push(socket);
    return (handler) => Promise.race([socket.ask(handler), socket.closed.then(() => ({ refused: 'SESSION_ENDED' }))]);
  }
  async function answersOf(way) {
    const answers = [];
    for (const handler of HANDLERS) answers.push(await way(handler));
    return answers.map((answer) =>
      answer === organization.id ? 'passes' : answer.refused.replace('SESSION_ENDED', 'LOGIN_REQUIRED'),
    );
  }

  // The first refusal may end a credential, which would hide a gap in the next way. So each way has its own.
  const fresh = () => issue(site, member, admin, organization);
  const [http, graphql, late, early] = [await fresh(), await fresh(), await fresh(), await fresh()];
  const openSocket = await overSocket(early);
  const before = await answersOf(openSocket);

  if (state in states) await states[state](site, { member, admin }[changes]);
  else await membershipStates[state](site, member, organization);
  await checkSockets(site);

  const isClosed = ['out', 'barred'].includes(expected);
  expect({
    before,
    openSocket: await answersOf(openSocket),
    newSocket: await answersOf(await overSocket(late)),
    graphql: await answersOf(overGraphql(graphql)),
    http: await answersOf(overHttp(http)),
  }).toEqual({
    before: answersFor(name, needsExchange ? 'guest' : 'in'),
    openSocket: answersFor(name, needsExchange || isClosed ? 'guest' : expected),
    newSocket: answersFor(name, needsExchange ? 'guest' : expected),
    graphql: answersFor(name, expected),
    http: answersFor(name, expected),
  });
});
