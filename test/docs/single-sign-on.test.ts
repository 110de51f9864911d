import * as sessionsPackage from 'nest-latchkey';
import * as accountsPackage from 'nest-latchkey/accounts';
import { startSite } from '../accounts/site.js';
import { KEY } from '../accounts/two-factor/support.js';
import { runGuide } from '../client/guides.js';
import { startProvider } from '../support/oidc-provider.js';

const packages = { 'nest-latchkey': sessionsPackage, 'nest-latchkey/accounts': accountsPackage };
const exportsOf = (title) => runGuide(title, {}, {}, packages);

let site, provider, app, organization;

beforeAll(async () => {
  const people = {
    newcomer: { email: 'newcomer@acme.example' },
    technician: { email: 'it@it.acme.example', groups: ['IT'] },
  };
  provider = await startProvider({ accounts: people });
  const { NotesController } = exportsOf('src/notes.controller.ts');
  site = await startSite({
    kind: 'sqlite',
    accounts: {
      baseUrl: 'http://localhost:3000',
      organizations: true,
      sso: true,
      secrets: [KEY],
      allowPrivateAddresses: true,
    },
    controllers: [NotesController],
  });
  ({ app } = site.apps[0]);
  const ownerId = (await site.account()).id;
  organization = await app.get(accountsPackage.OrganizationsService).create({ name: 'Acme', ownerId });
});
afterAll(() => Promise.all([site.close(), provider.close()]));

async function logIn(login, email) {
  const client = site.client();
  const back = new URL((await provider.authorize((await client.post('/account/sso', { email })).body.url, login)).url);
  await client.get(back.pathname + back.search);
  return client;
}

const rolesOf = async (client) => (await client.get('/account/organizations/acme')).body.roles;

test("the manual's private notes are closed to a login by single sign-on", async () => {
  const sso = app.get(accountsPackage.SsoService);
  await sso.addDomain(organization.id, 'acme.example', { verified: true });
  await sso.connect(organization.id, { type: 'oidc', ...provider.options });

  const client = await logIn('newcomer', 'newcomer@acme.example');
  expect(await rolesOf(client)).toEqual(['member']);
  expect((await client.get('/private-notes')).status).toBe(403);
  expect((await (await site.login(await site.account())).get('/private-notes')).status).toBe(200);
});

test("the manual's set-up in code gives a group its role", async () => {
  const { OnboardingService } = exportsOf('src/onboarding.service.ts');
  const onboarding = new OnboardingService(app.get(accountsPackage.SsoService));
  const { callbackUrl } = await onboarding.connect(organization.id, 'it.acme.example', provider.options);
  expect(callbackUrl).toBe(`http://localhost:3000/account/sso/${organization.id}/callback`);
  expect(await rolesOf(await logIn('technician', 'it@it.acme.example'))).toEqual(['admin']);
});
