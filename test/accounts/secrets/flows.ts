import { publish } from '../input/dns-records.js';
import { SAML_PROVIDER, unsignedPost } from '../input/unsigned-saml.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { callbackAfter, newPerson } from '../providers/visits.js';
import { NEW_PASSWORD, PASSWORD, someone } from '../site.js';
import { nextCode } from '../two-factor/support.js';
import { runOAuthFlows } from './oauth-flows.js';

const COMPANY = { name: 'company' };

/** Takes every `POST` route to a success, and marks each secret on the way. */
export async function runFlows(site, marks) {
  const called = new Set();
  const { provider } = site;
  const wrongPassword = marks.add('password', 'a marked wrong guess');
  for (const password of [PASSWORD, NEW_PASSWORD]) marks.add('password', password);

  async function send(client, path, body = {}, params = {}, status = undefined) {
    const answer = await client.post(`/account/${path.replace(/:(\w+)/g, (_, name) => params[name])}`, body);
    if (status ? answer.status !== status : answer.status >= 400) throw new Error(`${path}: ${answer.text}`);
    if (!status) called.add(path);
    const { key, secret, token, clientSecret, url, recoveryCodes = [] } = answer.body;
    const shown = [key, secret, token, clientSecret, ...recoveryCodes]
      .filter(Boolean)
      .map((it) => marks.add(`answer of ${path}`, it));
    // The browser carries these to the provider and back.
    const carried = path.endsWith('callback') ? Object.values(body) : [url].filter(Boolean);
    marks.noteAnswer(path, answer, [...shown, ...carried]);
    return answer.body;
  }
  const logIn = async ({ username }, password = PASSWORD, status = undefined, client = site.client()) => (
    await send(client, 'login', { login: username, password, remember: true }, {}, status),
    client
  );
  const tokenFor = async (email) => marks.add('token', await site.tokenFor(email));
  const codeFor = async (email) =>
    marks.add('code', /\b\d{6}\b/.exec((await site.mailsTo(email)).at(-1).text.replace(/http\S+/g, ''))[0]);
  const totp = (setup) => ({ code: marks.add('code', nextCode(site, setup)) });
  async function readPages(client, id, organization = 'none') {
    const pages = site.features.routes.filter(({ method, access }) => method === 'GET' && access !== 'anyone');
    for (const { path } of pages)
      for (const accept of ['application/json', 'text/html'])
        marks.noteAnswer(
          path,
          await client.get(`/account/${path.replace(':id', id).replace(':organization', organization)}`, { accept }),
        );
  }
  const admin = await logIn(await site.account({ roles: ['admin'] }));

  async function signUp() {
    const [client, person] = [site.client(), someone()];
    await send(client, 'register', person);
    await send(site.client(), 'register', { ...someone(), username: person.username }, {}, 409);
    await send(client, 'resend', { email: person.email });
    await send(client, 'verify', { token: await tokenFor(person.email) });
    return { ...person, id: (await site.service.search({ q: person.email })).accounts[0].id };
  }

  async function ownAccount() {
    await send(admin, 'admin/:id/reject', {}, await signUp());
    const person = await signUp();
    await send(admin, 'admin/:id/approve', {}, person);
    await logIn(person, wrongPassword, 401);
    await logIn({ username: 'veteran' }, marks.oldPassword);
    await send(site.client(), 'forgot', { email: person.email });
    await send(site.client(), 'reset', { token: await tokenFor(person.email), password: NEW_PASSWORD });
    const client = await logIn(person, NEW_PASSWORD);
    await send(client, 'password', { currentPassword: NEW_PASSWORD, newPassword: PASSWORD });
    client.cookies.delete('sid');
    await send(client, 'confirm', { currentPassword: PASSWORD });
    await send(client, 'profile', { city: 'Bern' });
    await send(client, 'username', { username: `${person.username}x` });
    const email = `new+${person.email}`;
    await send(client, 'email', { email, currentPassword: PASSWORD });
    await send(client, 'verify', { token: await tokenFor(email) });
    const other = site.client();
    await send(other, 'email-login', { email });
    await send(other, 'email-login/finish', { code: await codeFor(email) });
    await send(other, 'logout');
    await send(client, 'sessions/revoke', { currentPassword: PASSWORD });
    await send(client, 'sessions/not-me', { currentPassword: PASSWORD });
    await send(client, 'close', { currentPassword: PASSWORD });
  }

  async function keysAndFactors() {
    const person = await site.account();
    const client = await logIn(person);
    const apiKey = await send(client, 'keys', { name: 'Backup' });
    marks.noteAnswer('key', await site.client({ authorization: `Bearer ${apiKey.key}` }).get('/account'));
    const device = new Authenticator();
    const passkey = await send(client, 'passkeys', {
      credential: device.create(await send(client, 'passkeys/options')),
    });
    await send(client, 'passkeys/:id/rename', { name: 'Laptop' }, passkey);
    const guest = site.client();
    await send(guest, 'passkeys/login', { credential: device.get(await send(guest, 'passkeys/login/options')) });
    const setup = await send(client, 'totp/setup');
    await send(client, 'totp/confirm', totp(setup));
    const { recoveryCodes } = await send(client, 'recovery-codes');
    await send(await logIn(person, PASSWORD, 401), 'two-factor', { ...totp(setup), trustDevice: true });
    await send(await logIn(person, PASSWORD, 401), 'two-factor', { code: recoveryCodes[0] });
    await send(client, 'export');
    await readPages(client, person.id);
    await readPages(admin, person.id);
    await send(client, 'keys/:id/revoke', {}, apiKey);
    await send(client, 'totp/remove');
    await send(admin, 'admin/:id/reset-two-factor', {}, person);
    const again = await logIn(person);
    const added = await send(again, 'passkeys', { credential: device.create(await send(again, 'passkeys/options')) });
    await send(again, 'passkeys/:id/remove', {}, added);
  }

  async function providers() {
    const comeBack = async (client, start, who) => {
      const path = await callbackAfter(provider, start, who);
      const fields = Object.fromEntries(new URLSearchParams(path.split('?')[1]));
      marks.add('code of the provider', fields.code);
      marks.add('state', fields.state);
      await send(site.client(), 'providers/:name/callback', { code: fields.code, state: fields.state }, COMPANY);
      return client.get(path);
    };
    const [client, who] = [site.client(), newPerson(site.people, { preferred_username: '!' })];
    const { headers } = await comeBack(client, await client.get('/account/providers/company'), who);
    const token = marks.add('token', new URLSearchParams(headers.location.split('?')[1]).get('token'));
    await send(client, 'providers/:name/sign-up', { token, username: who.username }, COMPANY);
    await site.service.approve((await site.service.search({ q: who.email })).accounts[0].id);
    await comeBack(client, await client.get('/account/providers/company'), who);
    await send(client, 'confirm/email');
    await send(client, 'confirm', { code: await codeFor(who.email) });
    await comeBack(client, { headers: {}, body: await send(client, 'providers/:name/confirm', {}, COMPANY) }, who);
    const logoutToken = marks.add('token', await provider.logoutToken({ sub: who.sub }));
    await send(site.client(), 'providers/:name/logout', { logout_token: logoutToken }, COMPANY);

    const member = await logIn(await site.account());
    const start = { headers: {}, body: await send(member, 'providers/:name/link', {}, COMPANY) };
    await comeBack(member, start, newPerson(site.people));
    await send(member, 'providers/:name/unlink', {}, COMPANY);
  }

  async function organizations() {
    const [owner, colleague, stranger] = [await site.account(), await site.account(), someone()];
    const [client, other, guest] = [await logIn(owner), await logIn(colleague), site.client()];
    const team = await send(client, 'organizations', { name: 'Quiet Guild' });
    const inTeam = (who, route, body = {}, { id } = {}) =>
      send(who, `organizations/:organization${route}`, body, { organization: team.id, id });
    const invite = ({ email }) => inTeam(client, '/invitations', { email });
    await inTeam(client, '', { slug: 'quiet-guild-hall' });
    await inTeam(client, '/activate');
    await inTeam(client, '/policy', { requireSecondFactor: false });

    await inTeam(client, '/invitations/:id/withdraw', {}, await invite(someone()));
    await invite(colleague);
    await send(other, 'organization-invitation/decline', { token: await tokenFor(colleague.email) });
    const invitation = await invite(colleague);
    await tokenFor(colleague.email);
    await inTeam(client, '/invitations/:id/resend', {}, invitation);
    const token = await tokenFor(colleague.email);
    const apiKey = await inTeam(client, '/keys', { name: 'Backup' });
    marks.noteAnswer('key', await site.client({ authorization: `Bearer ${apiKey.key}` }).get('/account'));
    // The invitation is still open, and the key is listed.
    await readPages(client, owner.id, team.id);
    await readPages(admin, team.id);
    marks.noteAnswer('invited', await other.get('/account/organizations'));
    await send(other, 'organization-invitation', { token });
    await invite(stranger);
    await send(guest, 'organization-invitation', { ...stranger, token: await tokenFor(stranger.email) });

    await inTeam(client, '/members/:id/roles', { roles: ['admin'] }, colleague);
    await inTeam(client, '/members/:id/remove', {}, colleague);
    await inTeam(guest, '/leave');
    await inTeam(client, '/keys/:id/revoke', {}, apiKey);
    await inTeam(client, '/delete');
    return team;
  }

  async function singleSignOn() {
    const [owner, domain] = [await site.account(), 'quiet-guild.example'];
    const client = await logIn(owner);
    const team = await send(client, 'organizations', { name: 'Staff' });
    const inTeam = (route, body = {}, { id } = {}) =>
      send(client, `organizations/:organization/${route}`, body, { organization: team.id, id });
    const queryOf = (path) => Object.fromEntries(new URLSearchParams(path.split('?')[1]));
    const comeBack = async (browser, path) => {
      for (const name of ['code', 'state']) marks.add(`${name} of single sign-on`, queryOf(path)[name]);
      await marks.noteTables(site);
      return browser.get(path);
    };
    const visit = async (browser, body, who) =>
      comeBack(browser, await callbackAfter(provider, { headers: {}, body }, who));
    const begin = (browser, { email }) => send(browser, 'sso', { email });

    const added = await inTeam('domains', { domain });
    publish(added.record);
    await inTeam('domains/:id/verify', {}, added);
    const rule = await inTeam('group-roles', { group: 'IT', role: 'admin' });
    const directory = await inTeam('scim/tokens');
    const scim = site.client({ authorization: `Bearer ${directory.token}` });
    const provisioned = await scim.post('/account/scim/v2/Users', { userName: `listed@${domain}` });
    expect(provisioned.status).toBe(201);
    marks.noteAnswer('SCIM', provisioned);
    marks.add('client secret', provider.options.clientSecret);
    await inTeam('sso', { type: 'oidc', ...provider.options });

    const [newcomer, member] = ['new', 'old'].map((name) => newPerson(site.people, { email: `${name}@${domain}` }));
    const [first, second, third] = [site.client(), site.client(), site.client()];
    await visit(client, await inTeam('sso/test'), newcomer);
    await visit(first, await begin(first, newcomer), newcomer);
    expect(await site.whoIs(first)).toBeDefined();
    await site.account({ email: member.email });
    const { token } = queryOf((await visit(second, await begin(second, member), member)).headers.location);
    const link = { token: marks.add('token', token), code: await codeFor(member.email) };
    await marks.noteTables(site);
    await send(second, 'sso/:id/link', link, team);
    await readPages(client, owner.id, team.id);

    await inTeam('sso', SAML_PROVIDER);
    const posted = unsignedPost((await begin(third, member)).url);
    marks.add('SAML response', posted.SAMLResponse);
    marks.add('SAML response', Buffer.from(posted.SAMLResponse, 'base64').toString());
    const { headers } = await third.postForm(`/account/sso/${team.id}/callback`, posted);
    called.add('sso/:id/callback');
    const refused = await comeBack(third, headers.location);
    expect(refused.body.code).toBe('SSO_LOGIN_FAILED');
    marks.noteAnswer('SAML', refused);

    await inTeam('sso/disconnect');
    await inTeam('scim/tokens/:id/revoke', {}, directory);
    await inTeam('group-roles/:id/remove', {}, rule);
    await inTeam('domains/:id/remove', {}, added);
  }

  async function administration() {
    const person = someone();
    await send(
      admin,
      'admin/invitations/:id/withdraw',
      {},
      await send(admin, 'admin/invite', { email: someone().email }),
    );
    await send(admin, 'admin/invitations/:id/resend', {}, await send(admin, 'admin/invite', { email: person.email }));
    const invited = await send(site.client(), 'invitation', { ...person, token: await tokenFor(person.email) });
    const [{ handle }] = (await admin.get(`/account/admin/${invited.id}`)).body.sessions;
    await send(admin, 'admin/:id/sessions/revoke', { handle }, invited);
    await send(admin, 'admin/:id/roles', { roles: ['editor'] }, invited);
    await send(admin, 'admin/:id/profile', {}, invited);
    await send(admin, 'admin/:id/impersonate', {}, invited);
    await send(admin, 'impersonation/stop');
    for (const step of ['sign-out', 'suspend', 'reinstate', 'delete'])
      await send(admin, `admin/:id/${step}`, {}, invited);
    await send(admin, 'admin/sign-out');
  }

  const team = await organizations();
  await runOAuthFlows(site, marks, { send, logIn, readPages, admin });
  for (const flow of [ownAccount, keysAndFactors, providers, singleSignOn, administration]) await flow();

  const person = await site.account();
  const client = await logIn(person);
  await send(client, 'forgot', { email: person.email });
  const token = await tokenFor(person.email);
  return {
    called,
    team,
    /** For when the database refuses every write to the accounts. */
    async failWrites() {
      await send(site.client(), 'register', someone(), {}, 503);
      await send(client, 'password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD }, {}, 503);
      await send(site.client(), 'reset', { token, password: NEW_PASSWORD }, {}, 503);
      await site.tryLogin({ username: 'imported', password: marks.oldPassword });
    },
  };
}
