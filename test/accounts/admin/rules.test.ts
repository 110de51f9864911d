import { refusal, someone } from '../site.js';
import { register, site } from '../strict-site.js';

describe('administration', () => {
  test('every route needs the role', async () => {
    const person = await site.account({ roles: ['editor'] });
    const steps = ['approve', 'reject', 'suspend', 'reinstate', 'roles', 'sign-out'].map(
      (step) => `${person.id}/${step}`,
    );
    for (const [client, status] of [
      [site.client(), 401],
      [await site.login(person), 403],
    ]) {
      expect((await client.get('/account/admin')).status).toBe(status);
      for (const step of [...steps, 'sign-out']) {
        expect((await client.post(`/account/admin/${step}`, { roles: ['admin'] })).status).toBe(status);
      }
    }
  });

  test('steps that do not apply are refused with their cause', async () => {
    const [self, applicant] = [await site.account({ roles: ['admin'] }), someone()];
    const admin = await site.login(self);
    await register(applicant);
    const { id } = await site.service.findByLogin(applicant.username);
    const step = async (path, body?) => refusal(await admin.post(`/account/admin/${path}`, body));
    expect(await step(`${self.id}/suspend`)).toEqual([409, 'OWN_ACCOUNT']);
    expect(await step(`${self.id}/roles`, { roles: '' })).toEqual([409, 'OWN_ACCOUNT']);
    expect(await step(`${self.id}/reject`)).toEqual([409, 'WRONG_STATUS']);
    for (const name of ['approve', 'reinstate', 'suspend'])
      expect(await step(`${id}/${name}`)).toEqual([409, 'WRONG_STATUS']);
    for (const roles of [undefined, [{}], 5])
      expect(await step(`${id}/roles`, { roles })).toEqual([400, 'INVALID_INPUT', 'roles']);
    for (const unknown of ['nobody', '%00', '%C3%A9'])
      expect(await step(`${unknown}/approve`)).toEqual([404, 'ACCOUNT_NOT_FOUND']);
    expect(refusal(await admin.get('/account/admin?status=odd&limit=1e9'))).toEqual([
      400,
      'INVALID_INPUT',
      'status',
      'limit',
    ]);
    expect(await step(`${id}/reject`)).toEqual([200, undefined]);
    expect(await site.service.findById(id)).toBeUndefined();
  });

  test("an admin ends one account's sessions, or everyone's", async () => {
    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const people = [await site.account(), await site.account()];
    const [first, second] = [
      await site.login(people[0], { remember: true }),
      await site.login(people[1], { remember: true }),
    ];
    await admin.post(`/account/admin/${people[0].id}/sign-out`);
    expect([await site.whoIs(first), await site.whoIs(second)]).toEqual([undefined, people[1].username]);
    expect((await admin.post('/account/admin/sign-out')).status).toBe(200);
    expect([await site.whoIs(second), await site.whoIs(admin)]).toEqual([undefined, undefined]);
  });

  test('an import can keep its ids', async () => {
    expect((await site.account({ id: 42 })).id).toBe('42');
    await expect(site.account({ id: '42' })).rejects.toMatchObject({ code: 'ID_TAKEN' });
  });
});
