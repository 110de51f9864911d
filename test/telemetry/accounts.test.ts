import { SpanStatusCode } from '@opentelemetry/api';
import { hashingQueue } from '../../src/accounts/core/throttle/hashing-queue.js';
import { MailQueue } from '../../src/accounts/features/mail-queue/mail-queue.js';
import { restarted, someone, startSite } from '../accounts/site.js';
import { enrolled, finish, KEY, nextCode, pending } from '../accounts/two-factor/support.js';
import { barrier } from '../support/scripted.js';
import { idOf, inSpan, named, parentOf, startSdk, stopSdk, traceRequests } from './sdk.js';

let site, sdk;
const options = { kind: 'sqlite', session: { telemetry: true }, setup: traceRequests };
beforeAll(async () => {
  site = await startSite({ ...options, smtp: true, accounts: { secrets: [KEY], twoFactor: true } });
  // The first login also makes the decoy's hash.
  await site.login(await site.account());
});
afterAll(() => site.close());
beforeEach(() => void (sdk = startSdk()));
afterEach(stopSdk);

const logins = async () =>
  (await sdk.points('latchkey.login.attempts'))
    .map(({ attributes, value }) => [...Object.values(attributes), value].join(' '))
    .sort();

test('logins are counted by method and outcome', async () => {
  const person = await site.account();
  const client = await site.login(person, { remember: true });
  await site.whoIs(restarted(client));
  await site.tryLogin({ ...person, password: 'a wrong guess' });
  await site.tryLogin(someone());
  await site.service.authenticate({ login: person.username, password: person.password });
  await site.service.suspend(person.id);
  await site.tryLogin(person);
  expect(await logins()).toEqual([
    'password authenticated 1',
    'password failure ACCOUNT_SUSPENDED 1',
    'password failure INVALID_CREDENTIALS 2',
    'password success 1',
    'remember success 1',
  ]);
});

test('a login that waits for its second factor is no success yet', async () => {
  const person = await enrolled(site);
  stopSdk();
  sdk = startSdk();
  const client = await pending(site, person);
  await finish(client, 'wrong');
  expect(await logins()).toEqual(['password failure INVALID_CODE 1', 'password second_factor_asked 1']);
  await finish(client, nextCode(site, person));
  expect(await logins()).toContain('password success 1');
});

test('the hashing queue shows who waits, for how long, and who is refused', async () => {
  const [person, blocker] = [await site.account(), barrier()];
  while (hashingQueue.hasRoomForHash) void hashingQueue.run(blocker.wait);
  const queued = barrier();
  const run = hashingQueue.run.bind(hashingQueue);
  jest.spyOn(hashingQueue, 'run').mockImplementationOnce((work) => (queued.wait(), run(work)));
  const creating = inSpan('script', () => site.account());
  try {
    await queued.reached;
    expect((await site.tryLogin(person)).status).toBe(503);
    expect((await site.client().post('/account/register', someone())).status).toBe(503);
    expect(await sdk.count('latchkey.hash.queue.refusals')).toBe(2);
    expect(await sdk.count('latchkey.hash.queue.size')).toBe(1);
    expect(await sdk.count('latchkey.hash.queue.duration')).toBe(1);
  } finally {
    blocker.open();
  }
  await creating;
  expect(await sdk.count('latchkey.hash.queue.size')).toBe(0);
  expect(await sdk.count('latchkey.hash.queue.duration')).toBe(2);
  expect(await sdk.count('latchkey.hash.duration')).toBe(2);
  expect(sdk.childrenOf(sdk.spans('script')[0]).map(({ name }) => name)).toEqual(['latchkey.hash']);
});

test('a mail is a child of the request that has caused it', async () => {
  await site.client().post('/account/forgot', { email: (await site.account()).email }, named('forgot'));
  await site.settle();
  const [mail] = sdk.spans('latchkey.mail.send');
  expect([parentOf(mail), mail.attributes]).toEqual([idOf(sdk.spans('forgot')[0]), { 'latchkey.mail.kind': 'reset' }]);
  expect(await sdk.count('latchkey.mail.send.duration', mail.attributes)).toBe(1);
});

test("a queued mail's failure has a type, and its next try has no parent", async () => {
  class RelayError extends Error {}
  const send = jest.fn().mockRejectedValueOnce(new RelayError('Busy'));
  const own = await startSite({ ...options, accounts: { secrets: [KEY], mailQueue: true, mailer: { send } } });
  try {
    await own.client().post('/account/forgot', { email: (await own.account()).email }, named('forgot'));
    await own.settle();
    await own.database.query('UPDATE latchkey_mail_queue SET due_at = 0');
    await inSpan('another request', () => own.apps[0].app.get(MailQueue).sendDue());
    await own.settle();
    const tries = sdk.spans('latchkey.mail.send');
    expect(tries.map((span) => [parentOf(span), span.status, span.attributes['error.type']])).toEqual([
      [idOf(sdk.spans('forgot')[0]), { code: SpanStatusCode.ERROR }, 'RelayError'],
      [undefined, { code: SpanStatusCode.UNSET }, undefined],
    ]);
  } finally {
    await own.close();
  }
});
