import { expectAllBounded, startFloodSite } from './guest-flood.js';

test('with CSRF tokens, where every form needs a session, no route lets guests store rows without end', async () => {
  const site = await startFloodSite({ csrf: { token: true } });
  try {
    expect(await expectAllBounded(site)).toContain('sessions');
  } finally {
    await site.close();
  }
}, 240_000);
