import { confirmSession, createSession, readSession } from 'nest-latchkey/testing';
import { startOrganizationSite } from '../accounts/organizations/site.js';
import { refusal } from '../accounts/site.js';
import { KEY } from '../accounts/two-factor/support.js';

let site, app, acme;

beforeAll(async () => {
  site = await startOrganizationSite({ kind: 'sqlite', accounts: { twoFactor: true, secrets: [KEY] } });
  app = site.apps[0].app;
  acme = await site.organization({ slug: 'acme' });
});
afterAll(() => site.close());

const clientWith = async (contents) => site.client({ cookie: await createSession(app, contents) });

test('the active organization serves reads that name none, and no write', async () => {
  const userId = acme.owner.id;
  const cookie = await createSession(app, { userId, organizationId: acme.id, data: { theme: 'dark' } });
  const client = site.client({ cookie });
  expect((await client.get('/projects')).body).toMatchObject({ slug: 'acme', roles: ['owner'] });
  expect((await client.get('/account/organizations')).body.active).toBe(acme.id);
  expect(refusal(await client.post('/projects', {}))).toEqual([400, 'ORGANIZATION_REQUIRED']);
  expect(await readSession(app, cookie)).toEqual({ userId, data: { theme: 'dark' } });
  expect(refusal(await (await clientWith({ userId })).get('/projects'))).toEqual([400, 'ORGANIZATION_REQUIRED']);
});

test('it makes nobody a member', async () => {
  const client = await clientWith({ userId: (await site.account()).id, organizationId: acme.id });
  expect(refusal(await client.get('/projects'))).toEqual([404, 'ORGANIZATION_NOT_FOUND']);
});

test('only a session with a second factor meets a policy that asks for one', async () => {
  const { id, owner } = await site.organization();
  await site.organizations.setPolicy(id, { requireSecondFactor: true });
  const answerTo = async (secondFactor) =>
    refusal(await (await clientWith({ userId: owner.id, organizationId: id, secondFactor })).get('/projects'));
  expect(await answerTo(undefined)).toEqual([403, 'ORGANIZATION_POLICY']);
  expect(await answerTo(false)).toEqual([403, 'ORGANIZATION_POLICY']);
  expect(await answerTo(true)).toEqual([200, undefined]);
});

test('a slug, or either field without a user, is refused', async () => {
  await expect(createSession(app, { userId: acme.owner.id, organizationId: 'acme' })).rejects.toThrow(
    "an organization's id",
  );
  await expect(createSession(app, { organizationId: acme.id })).rejects.toThrow('"userId" to go with "organizationId"');
  await expect(createSession(app, { secondFactor: true })).rejects.toThrow('"userId" to go with "secondFactor"');
});

test('a confined session enters one organization and holds no role, until it is confirmed', async () => {
  const [editor, other] = [await site.account({ roles: ['editor'] }), await site.organization()];
  for (const { id } of [acme, other]) await site.organizations.addMember(id, editor.id, ['member']);
  const cookie = await createSession(app, { userId: editor.id, confinedTo: acme.id });
  const paths = [`/o/${acme.id}/projects`, `/o/${other.id}/projects`, '/drafts', '/account/security'];
  const statuses = () => Promise.all(paths.map(async (path) => (await site.client({ cookie }).get(path)).status));
  expect(await statuses()).toEqual([200, 404, 403, 403]);
  await confirmSession(app, cookie);
  expect(await statuses()).toEqual([200, 200, 200, 200]);
});
