import { Controller, Get } from '@nestjs/common';
import * as accountsPackage from 'nest-latchkey/accounts';
import { startSite } from '../accounts/site.js';
import { guideOptions, runGuide } from '../client/guides.js';

const exportsOf = (title) => runGuide(title, {}, {}, { 'nest-latchkey/accounts': accountsPackage });

@Controller()
class UnnamedController {
  @Get('slug') slug(@accountsPackage.CurrentOrg('slug') slug) {
    return { slug };
  }
}

let site;
afterEach(() => site.close());

async function start(title, ...controllers) {
  const { accounts } = guideOptions(title);
  site = await startSite({ kind: 'sqlite', accounts, controllers });
  return site.apps[0].app.get(accountsPackage.OrganizationsService);
}

test("the manual's limit refuses the sixth member, whose invitation stays open", async () => {
  const organizations = await start('Five seats');
  const { id } = await organizations.create({ name: 'Acme', ownerId: (await site.account()).id });
  for (let seat = 2; seat <= 5; seat++) await organizations.addMember(id, (await site.account()).id);
  const person = await site.account();
  const invitation = await organizations.invite(id, { email: person.email });
  const { status, body } = await (
    await site.login(person)
  ).post('/account/organization-invitation', { id: invitation.id });
  expect([status, body.code, body.message]).toEqual([403, 'JOIN_REFUSED', 'All five seats are taken.']);
  expect(await organizations.invitationsFor(person.id)).toEqual([invitation]);
});

test("the manual's subdomains name the organization, and its switcher leads to them", async () => {
  const { HomeController } = exportsOf('src/home.controller.ts');
  // The samples are run without the metadata that TypeScript emits.
  Reflect.defineMetadata('design:paramtypes', [accountsPackage.OrganizationsService], HomeController);
  const organizations = await start('An organization for each subdomain', HomeController, UnnamedController);
  const person = await site.account();
  const { id } = await organizations.create({ name: 'Acme', ownerId: person.id });
  const client = await site.login(person);
  const slugAt = async (host) => (await client.get('/slug', { 'x-forwarded-host': host, host })).body;
  expect(await slugAt('acme.example.com')).toEqual({ slug: 'acme' });
  expect((await slugAt('www.example.com')).code).toBe('ORGANIZATION_REQUIRED');
  const activate = `/account/organizations/${id}/activate`;
  expect((await client.get('/')).text).toContain(activate);
  expect((await client.post(activate, {}, { accept: 'text/html' })).headers.location).toBe('https://acme.example.com/');
});
