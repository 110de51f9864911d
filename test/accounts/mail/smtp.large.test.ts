import { InvitationsService } from 'nest-latchkey/accounts';
import { someone, startSite } from '../site.js';
import { startRelay } from './relay.js';

test('a shutdown reports each mail that a silent relay holds up', async () => {
  const relay = Object.assign(await startRelay(), { isSilent: true });
  const site = await startSite({ accounts: { mailer: relay.mailer() } });
  const failures = site.record('mailFailed');
  const emails = Array.from({ length: 8 }, () => someone().email);
  for (const email of emails) await site.apps[0].app.get(InvitationsService).invite({ email });
  await site.apps[0].close();
  expect(failures.map(({ to }) => to).sort()).toEqual(emails.sort());
  expect(site.apps[0].logs.filter((line) => /was not sent.*shut down/.test(line))).toHaveLength(8);
  await Promise.all([site.database.drop(), relay.close()]);
}, 60_000);
