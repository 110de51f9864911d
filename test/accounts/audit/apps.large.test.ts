import { startOAuthSite } from '../oauth/site.js';
import { MINUTE } from '../site.js';

let site;
beforeAll(async () => {
  const texts = { de: { 'label.See your projects': 'Ihre Projekte sehen' } };
  site = await startOAuthSite({ accounts: { pages: { languages: ['en', 'de'], texts } } });
});
afterAll(() => site?.close());

async function pageOf(client, path, language = 'en') {
  await site.settle();
  const { text } = await client.get(path, { accept: 'text/html', 'accept-language': language });
  return text.replace(/&(quot|#34);/g, '"');
}

test("the member's, the organization's and the admin's log name the app, its scopes and why its access ended", async () => {
  const { owner, path } = await site.organization();
  const app = await site.oauthClient({ name: '<i>Wiki</i> $& {name}' });
  const connect = () => site.connect(owner.client, app, { scope: 'email projects:read' });
  await site.send('revoke', app, { token: (await connect()).refresh_token });
  const stolen = await connect();
  await site.refresh(app, stolen);
  site.pass(MINUTE);
  await site.refresh(app, stolen);
  await connect();
  await owner.client.post(`/account/apps/${(await owner.client.get('/account/apps')).body.apps[0].id}/revoke`);

  const admin = await site.login(await site.account({ roles: ['admin'] }));
  const logs = [
    [owner.client, '/account/activity'],
    [owner.client, `${path}/audit`],
    [admin, '/account/admin/audit'],
  ];
  for (const [client, log] of logs) {
    const page = await pageOf(client, log);
    const notes = [
      'Allowed: See your email address, See your projects',
      'The app gave it up',
      'A code or token was used again',
      'Access was withdrawn',
    ];
    for (const note of notes) expect(page).toMatch(new RegExp(`App: "[^<]+Wiki[^<]+ \\$[^<]+ {name}" · ${note}`));
    expect(page).not.toContain('<i>');
    expect(page).toContain('<option value="appRevoked"');
    expect(await pageOf(client, log, 'de')).toContain('Ihre Projekte sehen');
  }
  expect(await pageOf(admin, '/account/admin/audit?type=oauthClientCreated')).toContain(`{name}" · ${app.clientId}`);
});

test("the mail comes once for an app, leads to the connected apps, and carries no stranger's words", async () => {
  const { client, email } = await site.person();
  const app = await site.oauthClient({ name: 'Call 555 0100' });
  await site.connect(client, app);
  await site.connect(client, app);
  const mails = await site.mailsTo(email);
  expect(mails).toMatchObject([{ kind: 'appConnected', link: 'https://shop.example/account/apps' }]);
  expect(JSON.stringify(mails)).not.toContain('555 0100');
});
