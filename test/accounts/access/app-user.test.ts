import { APP_GUARD } from '@nestjs/core';
import { startSite } from '../site.js';

const guard = {
  canActivate(execution) {
    const request = execution.switchToHttp().getRequest();
    if (request.headers['x-user']) request.user = JSON.parse(request.headers['x-user']);
    return true;
  },
};
const as = (user) => ({ 'x-user': JSON.stringify(user) });

let site;
beforeAll(async () => {
  site = await startSite({ accounts: { audit: true }, providers: [{ provide: APP_GUARD, useValue: guard }] });
});
afterAll(() => site?.close());

test("account routes go by the account's own login and roles, whatever req.user says", async () => {
  const [member, admin] = [await site.account(), await site.account({ roles: ['admin'] })];
  const statusOf = async (client, path, user) => (await client.get(path, as(user))).status;

  expect(await statusOf(site.client(), '/account', { id: member.id })).toBe(401);
  expect(await statusOf(site.client(), '/account/admin', { id: admin.id, roles: ['admin'] })).toBe(401);
  expect(await statusOf(await site.login(member), '/account/admin', { roles: ['admin'] })).toBe(403);
  expect(await statusOf(await site.login(admin), '/account/admin', { roles: [] })).toBe(200);
  expect(await statusOf(site.client(), '/drafts', { roles: ['editor'] })).toBe(200);
});
