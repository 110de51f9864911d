import { fork } from 'node:child_process';
import { once } from 'node:events';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { compile } from '../../soak/compile.js';
import { NEW_PASSWORD, PASSWORD } from '../site.js';
import { CASES } from './cases.js';
import { checkAccessTokens } from './check-access-tokens.js';
import { checkMemberships } from './check-memberships.js';
import { checkCase } from './check-routes.js';
import { OPTIONS, startLargeSite } from './large-site.js';
import { COUNTING_KINDS } from './meter.js';

const SIZE = {
  accounts: 300_000,
  others: 50_000,
  sessions: 5_000,
  entries: 200_000,
  organizations: 100_000,
  members: 50_000,
  memberships: 1_000,
};

let build;
beforeAll(async () => {
  build = await compile();
  await copyFile(new URL('instance.js', import.meta.url), join(build.folder, 'instance.js'));
});
afterAll(() => build?.remove());

async function startSmallProcess({ options }) {
  const settings = JSON.stringify({ ...OPTIONS, database: { options: { ...options, poolSize: 5 } } });
  const child = fork(join(build.folder, 'instance.js'), [settings], { execArgv: ['--max-old-space-size=256'] });
  const exited = once(child, 'exit');
  const [url] = await Promise.race([once(child, 'message'), exited]);
  if (typeof url !== 'string') throw new Error('The process did not start.');
  return { url, stop: () => (child.kill('SIGKILL'), exited) };
}

describe.each(COUNTING_KINDS)('on %s', (kind) => {
  let world;
  beforeAll(async () => void (world = await startLargeSite(kind, SIZE)), 600_000);
  afterAll(() => world?.close());

  test('a process with a heap of 256 MB serves the heaviest routes', async () => {
    const { site, heavy, boss } = world;
    await world.reset();
    const { url, stop } = await startSmallProcess(site.database);
    try {
      const [member, admin] = [(await site.login(heavy)).at(url), (await site.login(boss)).at(url)];
      // These clients take nothing of their files.
      for (let count = 0; count < 10; count++) (await member.open('POST', '/account/export')).on('error', () => {});
      const page = { accept: 'text/html' };
      const [file, ...pages] = await Promise.all([
        member.post('/account/export'),
        ...[1, 2, 3].flatMap(() => [
          member.get('/account/sessions', page),
          admin.get(`/account/admin/${heavy.id}`, page),
        ]),
      ]);
      expect(file.body.activity.length).toBeGreaterThan(SIZE.entries);
      expect(file.body.sessions.length).toBeGreaterThan(SIZE.sessions);
      pages.push(await member.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD }));
      await world.reset();
      pages.push(await (await site.login(boss)).at(url).post(`/account/admin/${heavy.id}/suspend`));
      expect(pages.map(({ status }) => status)).toEqual(Array(8).fill(200));
    } finally {
      await stop();
    }
  });

  test.each([1, 8, 200])('%i checks of membership at once read a few rows each', (count) =>
    checkMemberships(world, count),
  );

  test('a request with an access token reads a few rows in one statement', () => checkAccessTokens(world));

  test.each(Object.keys(CASES))('%s keeps to its limits', (name) => checkCase(world, name));
});
