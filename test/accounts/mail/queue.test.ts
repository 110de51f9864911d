import { InvitationsService } from 'nest-latchkey/accounts';
import { MailQueue } from '../../../src/accounts/features/mail-queue/mail-queue.js';
import { eventually } from '../../faults/site.js';
import { databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, MINUTE, NEW_PASSWORD, someone, startSite, tokenIn } from '../site.js';
import { reply, startRelay } from './relay.js';

const QUEUE = { mailQueue: true, secrets: ['k'.repeat(32)] };

describe.each(databaseKinds)('the mail queue on %s', (kind) => {
  let relay, site, failures;

  beforeAll(async () => {
    relay = await startRelay({ maxClients: 20 });
    const session = { idleTimeout: '30d', sweepInterval: 0 };
    const instances = kind === 'sqlite' ? 1 : 2;
    site = await startSite({ kind, instances, session, accounts: { ...QUEUE, mailer: relay.mailer() } });
    failures = site.record('mailFailed');
  });
  beforeEach(async () => {
    await site.settle();
    await site.database.query('DELETE FROM latchkey_mail_queue');
    Object.assign(relay, { tries: [], accepted: [], answer: () => reply(451, 'Busy') });
    failures.length = 0;
  });
  afterAll(() => site.close().finally(relay.close));

  const rows = () => site.database.query('SELECT * FROM latchkey_mail_queue');
  const invitations = () => site.apps[0].app.get(InvitationsService);
  const invite = () => invitations().invite({ email: someone().email });
  const forgot = ({ email }) => site.client().post('/account/forgot', { email });
  const recover = () => (relay.answer = () => undefined);
  async function later(milliseconds) {
    await site.settle();
    site.pass(milliseconds);
    for (const { app } of site.apps) app.get(MailQueue).sendDue();
    await site.settle();
  }

  test('keeps a mail encrypted until the relay takes it, under one Message-ID', async () => {
    const person = await site.account();
    await forgot(person);
    const stored = await rows();
    await later(MINUTE);
    recover();
    await later(MINUTE);
    const [mail] = relay.accepted;
    expect(relay.tries).toEqual([mail, mail, mail]);
    expect(stored).toHaveLength(1);
    for (const secret of [tokenIn(mail), person.email]) expect(JSON.stringify(stored)).not.toContain(secret);
    await site.service.resetPassword({ token: tokenIn(mail), password: NEW_PASSWORD });
    await site.settle();
    expect([await rows(), failures]).toEqual([[], []]);
  });

  test('instances share a backlog, and send each mail once', async () => {
    const emails = [];
    while (emails.length < 25) emails.push((await invite()).email);
    await site.settle();
    recover();
    await later(MINUTE);
    await eventually(async () => expect(await rows()).toEqual([]));
    expect(relay.accepted.map(({ to }) => to).sort()).toEqual(emails.sort());
  });

  test('a step whose mail cannot be stored is undone, and not acknowledged', async () => {
    const [pending, member] = [await site.account({ status: 'pending' }), await site.account()];
    await site.database.query('ALTER TABLE latchkey_mail_queue RENAME TO elsewhere');
    const outcomes = [await site.service.approve(pending.id).catch(({ code }) => code), (await forgot(member)).status];
    await site.database.query('ALTER TABLE elsewhere RENAME TO latchkey_mail_queue');
    expect(outcomes).toEqual(['STORE_UNAVAILABLE', 503]);
    expect((await site.tryLogin(pending)).body.code).toBe('APPROVAL_PENDING');
    expect(relay.tries).toEqual([]);
  });

  test('drops mail whose link is void, and keeps notices, also of a deleted account', async () => {
    const [person, applicant, taken] = [
      await site.account(),
      await site.account({ status: 'pending' }),
      await site.account(),
    ];
    await invitations().withdraw((await invite()).id);
    await forgot(person);
    await site.service.suspend(person.id);
    await site.service.reject(applicant.id);
    await site.client().post('/account/register', { ...someone(), email: taken.email });
    await site.settle();
    recover();
    await later(MINUTE);
    expect(relay.accepted.map(({ to }) => to).sort()).toEqual([applicant.email, taken.email].sort());
    expect([await rows(), failures]).toEqual([[], []]);
  });

  test('drops the link of a sign-up that has been verified in another way', async () => {
    const person = someone();
    await site.client().post('/account/register', person);
    await site.settle();
    await site.service.verify({ token: tokenIn(relay.tries[0]), password: person.password });
    recover();
    await later(MINUTE);
    expect([relay.accepted, await rows()]).toEqual([[], []]);
  });

  test('outlasts a relay that wants a login, and logs each new reason once', async () => {
    const linesOf = () => site.apps.flatMap(({ logs }) => logs).filter((line) => /stays in the queue/.test(line));
    const before = linesOf().length;
    await invite();
    await later(MINUTE);
    relay.answer = () => reply(530, 'Log in first');
    await later(MINUTE);
    await later(MINUTE);
    recover();
    await later(MINUTE);
    expect([relay.tries.length, relay.accepted.length, linesOf().length - before]).toEqual([5, 1, 2]);
  });

  test('gives up once: at a refusal for good, when the link expires, or after a day', async () => {
    const [refused, person] = [await site.account(), await site.account()];
    relay.answer = ({ to, link }) => reply(to === refused.email ? 550 : 451, `No to ${link}`);
    await forgot(refused);
    await forgot(person);
    const { email } = await invite();
    await later(HOUR);
    expect(failures.map(({ to }) => to)).toEqual([refused.email, person.email]);

    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const [json, page] = [
      await admin.get('/account/admin/mail'),
      await admin.get('/account/admin/mail', { accept: 'text/html' }),
    ];
    const listed = Object.fromEntries(json.body.failedMail.map((it) => [it.to, [it.kind, it.reason, it.nextTryAt]]));
    expect(listed).toEqual({
      [refused.email]: ['reset', '550', null],
      [person.email]: ['reset', '451', null],
      [email]: ['invite', '451', expect.any(String)],
    });
    expect(page.text).toMatch(new RegExp(`${refused.email}[^]*550[^]*Given up`));
    for (const mail of relay.tries)
      expect(json.text + page.text + site.apps.at(-1).logs.join()).not.toContain(tokenIn(mail));
    expect((await (await site.login(person)).get('/account/admin/mail')).status).toBe(403);

    await later(DAY);
    recover();
    await later(DAY);
    expect(failures.map(({ to }) => to)).toEqual([refused.email, person.email, email]);
    expect(relay.accepted).toEqual([]);
  });
});

test('the queue needs secrets', async () => {
  await expect(startSite({ accounts: { mailQueue: true } })).rejects.toThrow(/"secrets" is needed by "mailQueue"/);
});

test('a queue that is off has no table and no route', async () => {
  const site = await startSite();
  const admin = await site.login(await site.account({ roles: ['admin'] }));
  const { status } = await admin.get('/account/admin/mail');
  const table = await site.database.query('SELECT id FROM latchkey_mail_queue').catch(() => 'none');
  await site.close();
  expect([status, table]).toEqual([404, 'none']);
});
