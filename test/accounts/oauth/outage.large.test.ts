import { createDatabase, databaseKinds } from '../../support/databases.js';
import { startRelay } from '../../support/relay.js';
import { DAY } from '../site.js';
import { errorOf, works } from './answers.js';
import { startOAuthSite } from './site.js';

const UNAVAILABLE = [503, 'temporarily_unavailable'];

describe.each(['mysql', 'postgres'])('on %s', (kind) => {
  const testHere = databaseKinds.includes(kind) ? test : test.skip;

  testHere('an outage is answered with 503, and costs no client its tokens', async () => {
    const database = await createDatabase(kind);
    const relay = await startRelay(database.url);
    let site;
    try {
      const { url } = relay;
      site = await startOAuthSite({ database: { ...database, url, options: { ...database.options, url } } });
      const [person, app] = [await site.person(), await site.oauthClient()];
      const tokens = await site.connect(person.client, app, { scope: 'openid projects:read' });
      const code = await site.codeFor(person.client, app);
      const token = tokens.access_token;
      const calls = [
        () => site.redeem(app, code),
        () => site.refresh(app, tokens),
        () => site.send('introspect', app, { token }),
        () => site.send('revoke', app, { token }),
        () => site.bearer(tokens).get('/account/oauth/userinfo'),
        () => site.send('device/authorize', app, {}),
        () => site.client().get('/account/oauth/jwks'),
      ];
      await site.settle();
      relay.refuse();
      expect((await Promise.all(calls.map((call) => call()))).map(errorOf)).toEqual(calls.map(() => UNAVAILABLE));
      expect((await site.client().get(site.request(app).url)).status).toBe(503);
      expect((await site.bearer(tokens).get('/api/whoami')).status).toBe(503);
      relay.restore();

      // The database goes after the client has been found, and after the old token has been spent.
      for (const statement of [/SELECT.*t_kind/s, /INSERT INTO \S*oauth_tokens/])
        for (const call of calls.slice(0, 2)) {
          void relay.trap(statement, 'before').then(() => relay.refuse());
          expect(errorOf(await call())).toEqual(UNAVAILABLE);
          relay.restore();
        }
      site.pass(60_000);
      for (const call of calls.slice(0, 2)) expect(await works(site, (await call()).body)).toBe(true);

      // The keys of a new period have to be read first.
      await site.settle();
      site.pass(30 * DAY);
      relay.refuse();
      expect((await site.client().get('/.well-known/openid-configuration')).status).toBe(503);
      relay.restore();
      expect((await site.client().get('/.well-known/openid-configuration')).status).toBe(200);
    } finally {
      relay.restore();
      await site?.close();
      await relay.close();
      await database.drop();
    }
  });
});
