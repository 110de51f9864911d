import { inspect } from 'node:util';
import { InvitationsService } from 'nest-latchkey/accounts';
import { eventually } from '../../faults/site.js';
import { createDatabase } from '../../support/databases.js';
import { someone, startSite } from '../site.js';
import { reply, startRelay } from './relay.js';

const from = 'shop@example.com';
let database, relay, site;

beforeAll(async () => void (database = await createDatabase('sqlite')));
beforeEach(async () => void (relay = await startRelay({ maxClients: 20 })));
afterEach(async () => {
  await site?.close();
  site = undefined;
  await relay.close();
});
afterAll(() => database.drop());

async function start(accounts = {}) {
  site = await startSite({ database, accounts: { mailer: relay.mailer(), ...accounts } });
  return site.record('mailFailed');
}
const invite = () => site.apps[0].app.get(InvitationsService).invite({ email: someone().email });

test('a relay that takes 20 connections gets each of 60 mails once', async () => {
  const failures = await start();
  const allAreDue = Promise.all(Array.from({ length: 60 }, invite));
  relay.answer = () => allAreDue.then(() => undefined);
  const emails = (await allAreDue).map(({ email }) => email);
  await eventually(() => expect(relay.accepted.map(({ to }) => to).sort()).toEqual(emails.sort()));
  expect([failures, relay.connections]).toEqual([[], 60]);
});

test('a relay that takes two connections uses up no tries', async () => {
  await relay.close();
  relay = await startRelay({ maxClients: 2 });
  const failures = await start({ waitForMail: true });
  await Promise.all(Array.from({ length: 30 }, invite));
  expect([failures, relay.accepted.length]).toEqual([[], 30]);
  // Each refused connection would otherwise come back with the next mail.
  expect(site.apps[0].logs.filter((line) => /tried again/.test(line))).toEqual([]);
});

test('a token that the relay quotes in pieces stays out of the log', async () => {
  await start({ waitForMail: true });
  relay.answer = ({ link }) => reply(554, `Spam: ${link.slice(0, -20)}= ${link.slice(-20)}`);
  await invite();
  expect(site.apps[0].logs.join()).toMatch(/The invite mail was not sent: .*Spam/);
  expect(site.apps[0].logs.join()).not.toContain(relay.tries[0].link.slice(-20));
});

test('a relay that hangs, and then is busy, gets the mail under one Message-ID', async () => {
  const failures = await start({ mailer: relay.mailer({ greetingTimeout: 500 }) });
  relay.isSilent = true;
  relay.answer = () => relay.tries.length === 1 && reply(451, 'Busy');
  await invite();
  await eventually(() => expect(relay.connections).toBeGreaterThan(0));
  relay.isSilent = false;
  await eventually(() => expect(relay.accepted).toHaveLength(1));
  expect(relay.tries).toEqual([relay.accepted[0], relay.accepted[0]]);
  expect(failures).toEqual([]);
});

test.each([
  [550, 1],
  [451, 3],
])('a reply of %i is reported once, after try %i', async (code, tries) => {
  const failures = await start({ waitForMail: true });
  relay.answer = () => reply(code, 'No');
  const { email } = await invite();
  expect(relay.tries).toHaveLength(tries);
  expect(site.apps[0].logs.filter((line) => /tried again.*451/.test(line))).toHaveLength(tries > 1 ? 1 : 0);
  expect(failures).toMatchObject([{ to: email, error: { responseCode: code } }]);
});

test('a shutdown gives waiting mail one last try, and reports what fails', async () => {
  const failures = await start();
  relay.answer = () => reply(451, 'Busy');
  const [lucky, unlucky] = [await invite(), await invite()];
  await eventually(() => expect(relay.tries.length).toBeGreaterThan(1));
  relay.answer = ({ to }) => to === unlucky.email && reply(451, 'Busy');
  await site.close();
  expect(relay.accepted).toMatchObject([{ to: lucky.email }]);
  expect(failures).toMatchObject([{ to: unlucky.email, error: { responseCode: 451 } }]);
  expect(site.apps[0].logs.join()).not.toMatch(/unfinished/);
  site = undefined;
});

test.each(['a/b+c=', '12/ab', '/a#b?c', 'a@b:c\\d e', '100%', 'pä%2Fss'])(
  'a URL with the password %s works',
  async (pass) => {
    await start({ mailer: { smtp: `smtp://me@shop.example:${pass}@127.0.0.1:${relay.port}?name=shop`, from } });
    await invite();
    await site.settle();
    expect(relay.logins).toEqual([['me@shop.example', pass.replace('%2F', '/')]]);
  },
);

test.each([
  ['smtp://user:hunter2/x', /no valid host and port/],
  ['smtp://user:hunter2@', /no valid host and port/],
  [{ url: 'smtp://user:hunter2@127.0.0.1:port' }, /"mailer.smtp.url" has no valid host/],
  ['smtp://user:hunter2@127.0.0.1?name=a@localhost', /%3F.*%40/],
])('%j stops the boot with its cause and without its password', async (smtp, cause) => {
  const error = await start({ mailer: { smtp, from } }).catch((thrown) => thrown);
  expect(error.message).toMatch(cause);
  expect(inspect(error)).not.toContain('hunter2');
});

test('a mail names its account, its language and who invited', async () => {
  site = await startSite({ database });
  const [admin, { email }] = [await site.account({ roles: ['admin'] }), someone()];
  const named = { id: admin.id, username: admin.username, email: admin.email };
  await (await site.login(admin)).post('/account/admin/invite', { email });
  const [invitation] = await site.mailsTo(email);
  expect([invitation.account, invitation.invitedBy, invitation.language]).toEqual([undefined, named, 'en']);
  await site.client().post('/account/forgot', { email: admin.email });
  expect((await site.mailsTo(admin.email))[0].account).toEqual(named);
});
