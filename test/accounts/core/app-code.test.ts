import { Catch } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { createSession } from 'nest-latchkey/testing';
import { route, run } from '../../support/scripted.js';
import { refusal, someone, startSite } from '../site.js';

describe("the app's own code", () => {
  let site;
  beforeAll(async () => void (site = await startSite()));
  afterAll(() => site.close());

  test('cannot log in an account that is not active, and the session stays as it was', async () => {
    const [person, applicant] = [await site.account(), someone()];
    const client = await site.login(person);
    await site.service.register(applicant);
    for (const [{ id }, code] of [
      [await site.account({ status: 'suspended' }), 'ACCOUNT_SUSPENDED'],
      [await site.account({ status: 'pending' }), 'APPROVAL_PENDING'],
      [await site.service.findByLogin(applicant.username), 'EMAIL_UNVERIFIED'],
      [{ id: 'nobody' }, 'ACCOUNT_NOT_FOUND'],
    ]) {
      const answer = await client.post(route((session) => session.login(id)));
      expect([answer.body.code, answer.setCookies]).toEqual([code, []]);
      await expect(createSession(site.apps[0].app, { userId: id })).rejects.toMatchObject({ code });
    }
    expect(await site.whoIs(client)).toBe(person.username);
  });

  test('create() trusts no blank, and warns once of a field that it ignores', async () => {
    const create = (fields) => site.service.create({ ...someone(), ...fields });
    for (const emailVerified of ['', null]) expect((await create({ emailVerified })).emailVerified).toBe(false);
    for (const status of ['unverified', 'banned', '', null])
      await expect(create({ status })).rejects.toThrow('status:');
    for (const nickname of ['a', 'b']) expect(await create({ nickname })).toMatchObject({ emailVerified: true });
    expect(site.apps[0].logs.filter((line) => line.includes('ignores "nickname"'))).toHaveLength(1);
  });

  test('arguments are read as they are meant, or refused', async () => {
    const [{ service }, client] = [site, site.client()];
    const { username } = await site.account({ id: 7 });
    expect((await service.findById(7)).username).toBe(username);
    await run(client, () => service.loginAs(7, { remember: 'false' }));
    expect([...client.cookies.keys()]).toEqual(['sid']);
    await expect(service.loginAs('7', true)).rejects.toThrow('such as { remember }');
    await expect(service.signOut('7', 'a-handle')).rejects.toThrow('such as { except }');
    await expect(service.signOut('7', { except: ['a-handle'] })).rejects.toThrow('except:');
    await expect(service.inspectLink('rest', 'token')).rejects.toThrow('kind:');
    expect(await site.whoIs(client)).toBe(username);
  });

  test("a refusal on the app's route is a page for a browser, and JSON for others", async () => {
    const client = await site.login(await site.account());
    const html = { accept: 'text/html' };
    const forged = await client.post(
      route((session) => session.set('a', 1)),
      {},
      { ...html, origin: 'https://other.example' },
    );
    for (const { status, text } of [await client.get('/drafts', html), forged]) {
      expect([status, text]).toEqual([403, expect.stringContaining('lk-error')]);
    }
    for (const accept of ['application/json', '*/*']) {
      expect(refusal(await client.get('/drafts', { accept }))).toEqual([403, 'ROLE_REQUIRED']);
    }
    expect((await site.browser().get('/drafts')).status).toBe(302);
  });
});

@Catch()
class OwnFilter {
  catch(_error, host) {
    host.switchToHttp().getResponse().status(418).send('own');
  }
}

test.each([
  ['APP_FILTER', { providers: [{ provide: APP_FILTER, useClass: OwnFilter }] }],
  ['useGlobalFilters()', { setup: (app) => app.useGlobalFilters(new OwnFilter()) }],
])("the app's filter from %s wins over the problem page", async (_, options) => {
  const site = await startSite({ kind: 'sqlite', ...options });
  try {
    const client = await site.login(await site.account());
    expect((await client.get('/drafts', { accept: 'text/html' })).text).toBe('own');
  } finally {
    await site.close();
  }
});
