import { CHEAP, someone, startSite } from './site.js';

// Importing this starts the site for the test file.
export let site;
export const isBreached = jest.fn(async (password) => password === 'seen in a breach');

beforeAll(async () => {
  const throttle = {
    perAccountAndAddress: { limit: 3 },
    perAccount: { limit: 6 },
    perAddress: { limit: 8 },
    mailPerRecipient: { limit: 2 },
    mailPerAddress: { limit: 6 },
  };
  site = await startSite({ accounts: { password: { ...CHEAP, contextWords: ['Teapot'], isBreached }, throttle } });
});
afterAll(() => site?.close());
afterEach(() => jest.restoreAllMocks());

export const register = (fields = {}, client = site.client()) =>
  client.post('/account/register', { ...someone(), ...fields });
export const hashOf = async ({ id }) =>
  (await site.database.query(`SELECT password_hash FROM latchkey_accounts WHERE id = '${id}'`))[0].password_hash;
export const guess = (person, client) => site.tryLogin({ ...person, password: 'a wrong guess' }, {}, client);
export async function repeat(count, work) {
  const statuses = [];
  while (statuses.length < count) statuses.push((await work(statuses.length)).status);
  return statuses;
}
