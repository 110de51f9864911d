import { parse } from 'parse5';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { accentColors, SURFACES } from '../../../src/accounts/core/web/colors.js';
import { route, run } from '../../support/scripted.js';
import { DAY, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from '../site.js';

const attributesOf = (node) => Object.fromEntries(node.attrs.map(({ name, value }) => [name, value]));
const textOf = (node) => node.value ?? (node.childNodes ?? []).map(textOf).join('');
const findAll = (node, tag) => [
  ...(node.tagName && (tag === '*' || node.tagName === tag) ? [node] : []),
  ...(node.childNodes ?? []).flatMap((child) => findAll(child, tag)),
];

/** A browser with no JavaScript: it follows redirects, and sends only the forms and fields that a page has. */
class Tab {
  constructor(readonly client) {}

  async open(url) {
    return this.arrive(url, await this.client.get(url));
  }

  async submit(action, typed = {}) {
    const form = findAll(this.document, 'form').find((it) => attributesOf(it).action.endsWith(action));
    const inputs = findAll(form, 'input')
      .map(attributesOf)
      .filter(({ name }) => name);
    expect(inputs.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(typed)));
    const sent = inputs.filter((it) => !['checkbox', 'radio'].includes(it.type) || 'checked' in it);
    const fields = { ...Object.fromEntries(sent.map(({ name, value = '' }) => [name, value])), ...typed };
    const url = attributesOf(form).action;
    return this.arrive(url, await this.client.postForm(url, fields, { 'sec-fetch-site': 'same-origin' }));
  }

  input = (name) =>
    findAll(this.document, 'input')
      .map(attributesOf)
      .find((it) => it.name === name);
  noteOf = (name) =>
    textOf(findAll(this.document, 'p').find((it) => attributesOf(it).id === this.input(name)['aria-describedby']));
  focused = () =>
    findAll(this.document, 'input')
      .map(attributesOf)
      .flatMap((it) => ('autofocus' in it ? it.name : []));
  scripts = () => findAll(this.document, 'script').map((it) => attributesOf(it).src?.split('?')[0]);

  private async arrive(url, { status, headers, text }) {
    if (headers.location) return this.open(headers.location);
    const document = parse(text);
    return Object.assign(this, { url, status, headers, document, text: textOf(document) });
  }
}

describe('the pages, with CSRF tokens and requireLogin', () => {
  let site;

  beforeAll(async () => {
    site = await startSite({
      session: { csrf: { token: true }, requireLogin: true },
      accounts: { registration: 'approval' },
    });
  });
  afterAll(() => site?.close());

  const newTab = (headers?) => new Tab(site.browser(headers));
  async function signedIn(person, tab = newTab(), more = {}) {
    await tab.open('/account/login');
    return tab.submit('/login', { login: person.username, password: person.password, ...more });
  }
  const openLink = async (tab, email) =>
    tab.open((await site.mailsTo(email)).at(-1).link.replace('https://shop.example', ''));

  test('a visitor applies, verifies in another browser, is approved, and resets the password', async () => {
    const [person, tab, phone] = [someone(), newTab(), newTab()];
    await tab.open('/account/register');
    expect((await tab.submit('/register', person)).text).toContain('Check your inbox');
    expect((await tab.submit('/resend', { email: person.email })).text).toContain('a new link is on its way');
    await openLink(phone, person.email);
    expect((await phone.submit('/verify', { password: 'a wrong guess' })).noteOf('password')).toBe(
      'This password is wrong.',
    );
    expect((await phone.submit('/verify', { password: PASSWORD })).text).toContain('once your account is approved');

    const admin = await signedIn(await site.account({ roles: ['admin'] }));
    expect((await admin.open('/account/admin')).text).toContain('Waiting for approval');
    expect((await admin.submit('/approve')).text).toContain('The account is approved.');
    expect(admin.text).not.toContain('Waiting for approval');

    await tab.open('/account/forgot');
    await tab.submit('/forgot', { email: person.email });
    await openLink(tab, person.email);
    expect((await tab.submit('/reset', { password: 'short' })).noteOf('password')).toBe('Use at least 8 characters.');
    await tab.submit('/reset', { password: NEW_PASSWORD });
    expect((await tab.submit('/login', { login: person.email, password: NEW_PASSWORD })).url).toBe('/account');
    expect(tab.text).toContain(person.username);
  });

  test('the browser that signed up and verified gets its name filled in, and no other does', async () => {
    const [person, tab, scanner] = [someone(), newTab(), newTab()];
    expect((await tab.open('/account/register')).focused()).toEqual(['username']);
    await tab.submit('/register', person);
    expect((await openLink(scanner, person.email)).focused()).toEqual(['password']);
    expect((await tab.open('/account/login')).focused()).toEqual(['login']);
    await (await tab.open(scanner.url)).submit('/verify');
    expect([tab.url, tab.input('login').value, tab.focused()]).toEqual([
      '/account/login?notice=pending',
      person.username,
      ['password'],
    ]);
    expect((await scanner.open('/account/login')).input('login').value).toBeUndefined();
  });

  test('a member changes password and address, logs a device out, and closes the account', async () => {
    const [person, { email }] = [await site.account(), someone()];
    const tab = await signedIn(person);
    for (const url of ['/account', '/account/security', '/account/data']) {
      expect((await tab.open(url)).input('currentPassword')).toBeUndefined();
    }
    await tab.open('/account/password');
    await tab.submit('/password', { currentPassword: 'a wrong guess', newPassword: NEW_PASSWORD });
    expect([tab.status, tab.noteOf('currentPassword')]).toEqual([403, 'This password is wrong.']);
    await tab.submit('/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    expect(tab.url).toBe('/account/security?notice=passwordChanged');
    await tab.open('/account/email');
    await tab.submit('/email', { currentPassword: NEW_PASSWORD, email });
    expect((await openLink(tab, email)).input('password')).toBeUndefined();
    expect((await tab.submit('/verify')).text).toContain(email);

    const userAgent = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0';
    const other = await signedIn({ ...person, password: NEW_PASSWORD }, newTab({ 'user-agent': userAgent }));
    expect((await tab.open('/account/sessions')).text).toContain('Firefox on Linux');
    await tab.submit('/revoke', { handle: tab.input('handle').value, currentPassword: NEW_PASSWORD });
    expect(tab.text).toContain('You are not logged in anywhere else.');
    expect((await other.open('/account')).url).toBe('/account/login?returnTo=%2Faccount');

    await tab.open('/account/close');
    expect((await tab.submit('/close', { currentPassword: NEW_PASSWORD })).text).toContain('Your account is closed.');
    expect(await site.service.findById(person.id)).toBeUndefined();
  });

  test('a refused form shows each error beside its field, and keeps the input but for passwords', async () => {
    const tab = await newTab().open('/account/register');
    const typed = { username: '"><script>alert(1)</script>', email: "' autofocus x='", password: 'password' };
    expect((await tab.submit('/register', typed)).status).toBe(400);
    expect(Object.keys(typed).map((name) => tab.input(name).value)).toEqual([typed.username, typed.email, undefined]);
    expect(Object.keys(typed).map(tab.noteOf).join()).toMatch(/2 to 64 letters.*name@example\.com.*too common/);
    expect(tab.scripts()).toEqual(['/account/pages.js']);

    // A name that is taken is told with the other errors. An email address that is typed as a name tells nothing.
    const holder = await site.account();
    await tab.submit('/register', { ...typed, username: holder.username });
    expect(Object.keys(typed).map(tab.noteOf).join()).toMatch(/is taken.*name@example\.com.*too common/);
    expect(tab.focused()).toEqual(['username']);
    expect((await tab.submit('/register', { ...typed, username: holder.email })).text).not.toContain('is taken');

    await signedIn(someone(), tab, { remember: 'on' });
    expect([tab.status, tab.text]).toEqual([401, expect.stringContaining('The name or the password is wrong.')]);
    expect(tab.input('remember')).toHaveProperty('checked');
  });

  test('a visitor who is sent to log in comes back, and never to another origin', async () => {
    const person = await site.account();
    const tab = await newTab().open('/me?x=1');
    await tab.submit('/login', { login: person.username, password: 'a wrong guess' });
    expect((await tab.submit('/login', { password: PASSWORD })).url).toBe('/me?x=1');
    for (const returnTo of ['//other.example', 'https://other.example/', '/\\other.example', '/\t/other.example']) {
      const _csrf = (await tab.open('/account/login')).input('_csrf').value;
      const answer = await tab.client.postForm('/account/login', {
        login: person.email,
        password: PASSWORD,
        returnTo,
        _csrf,
      });
      expect([answer.status, answer.headers.location]).toEqual([303, '/account']);
    }
  });

  test('loginPrompt() logs in and out on the page that shows it', async () => {
    const person = await site.account();
    const tab = await newTab().open('/front?page=2');
    expect((await tab.submit('/login', { login: person.username, password: PASSWORD })).url).toBe('/front?page=2');
    expect(tab.text).toContain(`Logged in as ${person.username}`);
    expect((await tab.submit('/logout')).url).toBe('/front?page=2');
    expect([tab.input('password').type, tab.focused(), tab.scripts()]).toEqual(['password', [], []]);
  });

  test('every page has labelled fields, masked passwords, a logout button when signed in, and no inline script or style', async () => {
    const person = await site.account({ roles: ['admin', '<b>'] });
    await signedIn(person, newTab({ 'user-agent': '<img src=x onerror=alert(1)>' }));
    const tab = await signedIn(person);
    const names = [
      '',
      '/login',
      '/logout',
      '/register',
      '/resend',
      '/forgot',
      '/security',
      '/data',
      '/password',
      '/email',
      '/close',
      '/sessions',
      '/admin',
    ];
    const autocomplete = { login: 'username', username: 'username', email: 'email', newPassword: 'new-password' };
    for (const name of names) {
      const { status, headers, document } = await tab.open(`/account${name}`);
      expect([name, status, headers['cache-control']]).toEqual([name, 200, 'no-store']);
      expect(headers['content-security-policy']).toMatch(
        /^default-src 'none'; style-src 'self'.*frame-ancestors 'none'/,
      );
      const all = findAll(document, '*');
      expect(all.filter(({ tagName }) => ['style', 'img', 'b'].includes(tagName))).toEqual([]);
      expect(tab.scripts().filter((src) => src !== '/account/pages.js')).toEqual([]);
      expect(
        all.flatMap((it) => Object.keys(attributesOf(it))).filter((it) => /^(on|style|maxlength)/.test(it)),
      ).toEqual([]);
      const ids = all.map((it) => attributesOf(it).id).filter(Boolean);
      expect(ids).toEqual([...new Set(ids)]);
      expect(findAll(document, 'form').map((it) => attributesOf(it).action)).toContain('/account/logout');
      const labelled = findAll(document, 'label').map((it) => attributesOf(it).for);
      for (const input of findAll(document, 'input')
        .map(attributesOf)
        .filter((it) => 'required' in it)) {
        expect(labelled).toContain(input.id);
        expect(input.type).toBe(/password/i.test(input.name) ? 'password' : 'text');
        expect(input.autocomplete).toBe(
          autocomplete[input.name] ?? (name === '/register' ? 'new-password' : 'current-password'),
        );
      }
    }
    const style = await site.browser().get(attributesOf(findAll(tab.document, 'link')[0]).href);
    expect([style.status, style.headers['content-type']]).toEqual([200, 'text/css; charset=utf-8']);
  });

  test('a dead link offers a new one, a missing role gets a page, and a URL cannot put words on a page', async () => {
    const tab = await newTab().open(`/account/reset?token=${'x'.repeat(43)}`);
    expect([tab.status, tab.text, tab.input('email').name]).toEqual([
      400,
      expect.stringContaining('has expired'),
      'email',
    ]);
    for (const notice of ['Call this number', 'constructor']) {
      expect((await tab.open(`/account/login?notice=${notice}`)).text).not.toContain(notice);
    }
    await signedIn(await site.account(), tab);
    expect([(await tab.open('/account/admin')).status, tab.text]).toEqual([
      403,
      expect.stringContaining('may not open'),
    ]);
  });

  test('a post needs the token, which a script gets from the form route, and also when remember-me signs it in', async () => {
    const [person, client] = [await site.account(), site.client()];
    expect(refusal(await site.tryLogin(person, {}, client))).toEqual([403, 'CSRF_TOKEN']);
    const { csrfToken } = (await client.get('/account/login')).body;
    await site.login(person, { _csrf: csrfToken, remember: true }, client);
    site.pass(DAY);
    await expect(run(restarted(client), (session) => session.userId)).rejects.toThrow('CSRF_TOKEN');
    expect((await restarted(client).get(route((session) => session.userId))).body.value).toBe(person.id);
  });
});

describe('replaced layout, views and texts', () => {
  test('they are used on pages, in errors and in mail', async () => {
    const pages = {
      siteName: 'Tea & Co',
      layout: async (page, content) =>
        `<title>${page.escape(page.siteName)}</title><nav>${page.request.headers['x-theme']} ${page.loginPrompt({ returnTo: '/' })}</nav><article>${content}</article>`,
      views: {
        login: (page, standard) => `${standard}<a href="/auth/provider">Provider</a>`,
        prompt: (page) => `<a href="${page.url('login', page.hidden)}">${page.text('login.title')}</a>`,
      },
      texts: {
        language: 'de',
        'login.title': 'An<melden',
        'invalid.required': 'Fehlt.',
        'mail.reset.subject': '{username} bei {site}',
      },
    };
    const site = await startSite({ accounts: { pages } });
    try {
      const { text, headers } = await site.browser({ 'x-theme': 'dark' }).get('/account/login');
      expect(text).toContain('<nav>dark <a href="/account/login?returnTo=%2F">');
      expect(text).toMatch(
        /^<title>Tea &amp; Co<\/title>.*<article>.*<h1>An&lt;melden<\/h1>.*Provider<\/a><\/article>$/,
      );
      expect(headers['content-security-policy']).toBe("frame-ancestors 'self'");
      expect((await site.browser().get('/front')).text).toContain('<a href="/account/login?returnTo=%2Ffront">');
      expect((await site.client().post('/account/forgot', {})).body.errors).toEqual({ email: 'Fehlt.' });
      const person = await site.account({ username: "o'hara" });
      await site.client().post('/account/forgot', person);
      const [mail] = await site.mailsTo(person.email);
      expect(mail).toMatchObject({
        kind: 'reset',
        subject: "o'hara bei Tea & Co",
        html: expect.stringContaining('Tea &amp; Co'),
      });
    } finally {
      await site.close();
    }
  });
});

describe('logo, accent and stylesheet', () => {
  test('they reach pages, their policy and mail, and a replaced account page keeps its neighbours in reach', async () => {
    const pages = { logo: '/logo.png?a=1&b=2', accent: '#0f766e', stylesheet: 'https://cdn.example/brand.css' };
    const site = await startSite({ accounts: { pages } });
    const replaced = await startSite({ accounts: { pages: { views: { account: () => '<p>Mine</p>' } } } });
    try {
      const { text, headers } = await site.browser().get('/account/forgot');
      expect(text).toMatch(/style\.css.*href="https:\/\/cdn\.example\/brand\.css".*src="\/logo\.png\?a=1&amp;b=2"/);
      expect(headers['content-security-policy']).toBe(
        "default-src 'none'; style-src 'self' https://cdn.example; img-src 'self' https://cdn.example; " +
          "font-src 'self' https://cdn.example; base-uri 'none'; frame-ancestors 'none'; script-src 'self'",
      );
      expect((await site.browser().get('/account/style.css')).text).toContain('--lk-accent: #0f766e');
      const person = await site.account();
      await site.client().post('/account/forgot', person);
      const [mail] = await site.mailsTo(person.email);
      expect(mail.html).toMatch(/src="https:\/\/shop\.example\/logo\.png.*background:#0f766e;color:#fff/);

      const browser = replaced.browser();
      await replaced.tryLogin(await replaced.account(), {}, browser);
      expect((await browser.get('/account')).text).toMatch(/href="\/account\/sessions".*<main><p>Mine<\/p><\/main>/);
    } finally {
      await Promise.all([site.close(), replaced.close()]);
    }
  });

  test.each([
    ['accent', ['teal', '#12345', '#fff;}']],
    ['logo', ['logo.png', '//cdn.example/a.png', '/\\cdn.example/a.png', 'data:image/png,a', 'https://a;b/a.png']],
    ['stylesheet', ['', 'body { color: red }', 'https://*/a.css', 'https://cdn.example:99999/a.css']],
  ])('a bad %s is refused at boot', (name, values) => {
    for (const value of values) {
      const options = { baseUrl: 'https://shop.example', pages: { [name]: value } };
      expect(() => toAccountSettings(options)).toThrow(`pages.${name}`);
    }
  });

  test('every accent gives readable links and buttons, in light and dark', () => {
    const luminance = (hex) =>
      hex
        .match(hex.length === 4 ? /\w/g : /\w\w/g)
        .map((part) => parseInt(part.padEnd(2, part), 16) / 255)
        .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4))
        .reduce((sum, part, at) => sum + part * [0.2126, 0.7152, 0.0722][at], 0.05);
    const contrast = (pair) => Math.max(...pair.map(luminance)) / Math.min(...pair.map(luminance));
    const steps = [...'0369cf'];
    const colors = steps.flatMap((red) => steps.flatMap((green) => steps.map((blue) => `#${red}${green}${blue}`)));
    const pairs = Object.entries(SURFACES).flatMap(([scheme, { page, card }]) =>
      colors.flatMap((color) => {
        const { accent, onAccent, button, onButton } = accentColors(color, scheme);
        return [
          [accent, page],
          [accent, card],
          [accent, onAccent],
          [button, onButton],
        ];
      }),
    );
    expect(pairs.filter((pair) => !(contrast(pair) >= 4.5))).toEqual([]);
  });
});
