import { APP_GUARD } from '@nestjs/core';
import { AuditLog } from 'nest-latchkey/accounts';
import { route } from '../../support/scripted.js';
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

describe('the audit log', () => {
  const log = () => site.apps[0].app.get(AuditLog);
  const latest = async (type) => (await log().list({ type })).entries[0];

  test.each(['id', 'sub', 'userId'])("names the user whom the app's guard has set by its %s", async (field) => {
    const { id } = await site.account();
    const other = await site.login(await site.account());
    const noting = route(() => log().record({ type: 'noted' }));
    for (const client of [site.client(), other]) {
      await client.post(noting, {}, as({ [field]: id }));
      expect(await latest('noted')).toMatchObject({ accountId: id, actorId: id });
    }
  });

  test("names that user as the actor of the app's own steps, but not on an account route", async () => {
    const [staff, admin, member] = [
      await site.account(),
      await site.account({ roles: ['admin'] }),
      await site.account(),
    ];
    await site.client().post(
      route(() => site.service.suspend(member.id)),
      {},
      as({ id: staff.id }),
    );
    expect(await latest('suspended')).toMatchObject({ accountId: member.id, actorId: staff.id });
    await (await site.login(admin)).post(`/account/admin/${member.id}/reinstate`, {}, as({ id: staff.id }));
    expect(await latest('reinstated')).toMatchObject({ accountId: member.id, actorId: admin.id });
  });
});
