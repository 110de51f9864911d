import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { InvitationsService } from 'nest-latchkey/accounts';
import { MailQueue } from '../../../src/accounts/features/mail-queue/mail-queue.js';
import { eventually } from '../../faults/site.js';
import { compile } from '../../soak/compile.js';
import { createDatabase } from '../../support/databases.js';
import { MINUTE, someone, startSite, tokenIn } from '../site.js';
import { startRelay } from './relay.js';

const accounts = { baseUrl: 'https://shop.example', mailQueue: true, secrets: ['k'.repeat(32)] };
let database, relay, site;

beforeEach(async () => ([database, relay] = [await createDatabase(), await startRelay()]));
afterEach(async () => {
  await site?.close();
  await Promise.all([relay.close(), database.drop()]);
});

const start = async (instances) =>
  (site = await startSite({ database, instances, accounts: { ...accounts, mailer: relay.mailer() } }));

test('the mail of an instance that is killed after the commit is sent by another', async () => {
  const [build, { email }] = [await compile(), someone()];
  const settings = JSON.stringify({ database: { options: database.options }, accounts, email });
  const child = fork(join(build.folder, 'test/support/dying-mailer.js'), [settings], { execArgv: [] });
  let messageId;
  child.on('message', (id) => (messageId = id));
  const [, signal] = await once(child, 'close');
  await build.remove();
  expect(signal).toBe('SIGKILL');

  await start(2);
  site.pass(MINUTE);
  await eventually(async () => expect(await database.query('SELECT id FROM latchkey_mail_queue')).toEqual([]));
  expect(relay.tries).toMatchObject([{ to: email, messageId }]);
  expect(await site.apps[0].app.get(InvitationsService).inspect(tokenIn(relay.accepted[0]))).toEqual({ email });
}, 120_000);

test('a relay that hangs for longer than a claim lasts gets no second copy', async () => {
  await start(2);
  let accept;
  relay.answer = () => new Promise((resolve) => (accept = resolve));
  await site.apps[0].app.get(InvitationsService).invite({ email: someone().email });
  await eventually(() => expect(relay.tries).toHaveLength(1));
  const row = async () => (await database.query('SELECT due_at, tries FROM latchkey_mail_queue'))[0];
  const { due_at: claimedUntil } = await row();
  site.pass(0.6 * MINUTE);
  await eventually(async () => expect((await row()).due_at).not.toBe(claimedUntil));
  site.pass(0.6 * MINUTE);
  site.apps[1].app.get(MailQueue).sendDue();
  await site.apps[1].close();
  site.apps.pop();
  expect((await row()).tries).toBe(1);
  accept();
  await site.settle();
  expect([relay.tries.length, await row()]).toEqual([1, undefined]);
}, 120_000);
