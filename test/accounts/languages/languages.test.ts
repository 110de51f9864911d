import { AsyncResource } from 'node:async_hooks';
import { Controller, Get, Post } from '@nestjs/common';
import { Public } from 'nest-latchkey';
import { AccountsService } from 'nest-latchkey/accounts';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { preferredLanguage } from '../../../src/accounts/core/texts/accept-language.js';
import { databaseKinds } from '../../support/databases.js';
import { someone, startSite, tokenIn } from '../site.js';

/** Runs work in the async context of an earlier request, as a callback of a pooled connection does. */
let inEarlierRequest = (work) => work();
let release;

@Public()
@Controller()
class AppController {
  constructor(private readonly accounts: AccountsService) {}

  @Get('hold') hold() {
    inEarlierRequest = AsyncResource.bind((work) => work());
    return new Promise((resolve) => release(resolve));
  }
  @Post('make') make() {
    return this.accounts.create(someone());
  }
  @Post('own-sign-up') signUp() {
    return this.accounts.register({ ...someone(), email: 'nowhere' });
  }
}

const speaking = (language) => ({ 'accept-language': language });
const languageOf = (html) => /<html lang="(.*?)"/.exec(html)[1];

describe('a site with several languages', () => {
  let site;
  const mailLanguages = async ({ email }) => (await site.mailsTo(email)).map(({ html }) => languageOf(html));
  const resetMailOf = async (person) => {
    await site.client(speaking('zh')).post('/account/forgot', { email: person.email });
    return mailLanguages(person);
  };

  beforeAll(async () => {
    const texts = {
      'login.title': 'Welcome back',
      de: { 'login.submit': 'Los', 'label.Shoe size': 'Schuhgröße', 'label.Red': 'Rot', 'label.Staff': 'Personal' },
      ar: { direction: 'rtl', 'login.title': 'دخول' },
    };
    site = await startSite({
      controllers: [AppController],
      configure: (consumer) => consumer.apply((_req, _res, next) => inEarlierRequest(next)).forRoutes('account/login'),
      accounts: {
        registration: 'approval',
        profile: { shoeSize: { type: 'number', max: 12345.5 }, colour: { type: 'select', options: { r: 'Red' } } },
        providers: { staff: { issuer: 'http://localhost', clientId: 'id', clientSecret: 'secret' } },
        pages: { languages: ['en', 'de', 'fr', 'zh', 'ar'], texts },
      },
    });
  });
  afterAll(() => site.close());

  it('shows pages in the language of the browser, with the texts and labels of the app', async () => {
    const open = (language, path = '/account/login') => site.browser(speaking(language)).get(path);
    const german = await open('ja, de-AT;q=0.8, en;q=0.5');
    expect([languageOf(german.text), german.headers.vary]).toEqual(['de', expect.stringContaining('Accept-Language')]);
    for (const words of ['Anmelden', 'Los', 'Weiter mit Personal']) expect(german.text).toContain(words);
    expect(german.text).not.toContain('Welcome back');
    expect((await open('ja')).text).toContain('Welcome back');
    expect((await open('de', '/account/register')).text).toMatch(/Schuhgröße \(optional\)[^]*>Rot</);
    // What a language lacks is English.
    expect((await open('ar')).text).toMatch(/lang="ar" dir="rtl"[^]*دخول[^]*Password/);

    const front = await open('fr', '/front');
    expect([front.text, front.headers.vary]).toEqual([
      expect.stringContaining('Se connecter'),
      expect.stringContaining('Accept-Language'),
    ]);
    expect((await open('fr', '/ping')).headers.vary).toBeUndefined();
  });

  it('refuses in that language, on its own routes and on those of the app', async () => {
    const client = site.client(speaking('de'));
    const { body } = await client.post('/account/register', { ...someone(), email: '', shoeSize: 20000 });
    expect(body.errors).toEqual({
      email: 'Füllen Sie dieses Feld aus.',
      shoeSize: 'Geben Sie höchstens 12.345,5 ein.',
    });
    expect((await client.post('/own-sign-up')).body.errors.email).toMatch(/^Geben Sie eine Adresse/);
    for (const path of ['/account', '/me']) {
      const { body, headers } = await client.get(path);
      expect(body).toMatchObject({ statusCode: 401, code: 'LOGIN_REQUIRED', message: 'Melden Sie sich zuerst an.' });
      expect(headers.vary).toContain('Accept-Language');
    }
    await site.login(await site.account(), {}, client);
    expect((await client.get('/drafts', { accept: 'text/html' })).text).toContain('Ihr Konto hat keinen Zugriff');
  });

  it("mails in the language of the sign-up, and then of the owner's last login", async () => {
    const [person, owner] = [someone(), site.client(speaking('de'))];
    await owner.post('/account/register', person);
    const [mail] = await site.mailsTo(person.email);
    expect(mail.subject).toBe('Bestätigen Sie Ihre E-Mail-Adresse für shop.example');
    await owner.post('/account/verify', { token: tokenIn(mail) });

    const admin = await site.login(await site.account({ roles: ['admin'] }), {}, site.client(speaking('zh')));
    await admin.post(`/account/admin/${(await site.service.findByLogin(person.email)).id}/approve`);
    await site.client(speaking('zh')).post('/account/register', { ...someone(), email: person.email });
    expect(await mailLanguages(person)).toEqual(['de', 'de']);

    await site.tryLogin({ ...person, password: 'a wrong guess' }, {}, site.client(speaking('zh')));
    for (const header of ['*', 'ja']) await site.login(person, {}, site.client(speaking(header)));
    expect(await resetMailOf(person)).toEqual(['de']);
    await site.login(person, {}, site.client(speaking('fr-CA')));
    expect(await resetMailOf(person)).toEqual(['fr']);

    // Nothing is known of those for whom someone else acts.
    const invited = someone();
    await admin.post('/account/admin/invite', { email: invited.email });
    const [invitation] = await site.mailsTo(invited.email);
    expect(languageOf(invitation.html)).toBe('en');
    expect(await resetMailOf((await admin.post('/make')).body)).toEqual(['en']);
    await site.client(speaking('fr')).post('/account/invitation', { ...invited, token: tokenIn(invitation) });
    expect(await resetMailOf(invited)).toEqual(['fr']);
  });

  it("does not take the language of another request's async context", async () => {
    const held = new Promise((resolve) => (release = resolve));
    const holding = site.client(speaking('zh')).get('/hold');
    const finish = await held;
    try {
      const browser = site.browser(speaking('de'));
      const forged = await browser.postForm('/account/login', {}, { origin: 'https://other.example' });
      const pages = [forged, await browser.get('/account/login')];
      expect(pages.map(({ text }) => languageOf(text))).toEqual(['de', 'de']);
      expect(forged.text).toContain('von einer anderen Website');
      finish();
      await holding;
      const late = inEarlierRequest(() => site.service.create({ ...someone(), email: '' }));
      await expect(late).rejects.toThrow('Fill this in.');
    } finally {
      finish();
      inEarlierRequest = (work) => work();
    }
  });
});

it.each(databaseKinds)('adds its column on %s only once a site has a second language', async (kind) => {
  const first = await startSite({ kind, accounts: { pages: { languages: ['de'] } } });
  let second;
  try {
    const person = await first.account();
    const page = await first.browser(speaking('en')).get('/account/login');
    expect([languageOf(page.text), page.headers.vary ?? '']).toEqual(['de', expect.not.stringContaining('Language')]);
    const stored = () => first.database.query('SELECT language FROM latchkey_accounts');
    await expect(stored()).rejects.toThrow(/language/);

    second = await startSite({ database: first.database, accounts: { pages: { languages: ['de', 'pt-BR'] } } });
    await second.login(person, {}, second.client(speaking('pt')));
    expect(await stored()).toEqual([{ language: 'pt-BR' }]);
  } finally {
    await second?.close();
    await first.close();
  }
});

it.each([
  ['fr;q=0.3, DE-at ; q=0.7', 'de'],
  ['de-CH-1996', 'de-CH'],
  ['fr, de', 'fr'],
  ['pt_PT', 'pt-BR'],
  ['fr;q=0', undefined],
  ['fr-CA, fr;q=0, de;q=0.1', 'de'],
  ['en;q=0, *', 'de-CH'],
  ['*, fr;q=0.5', undefined],
  ['de;q=7, de;q=x,,;=,<b>,__proto__, fr;q=0.001', 'fr'],
  [`fr;q=0.1,${'x-'.repeat(8000)},de`, 'fr'],
  [`${' '.repeat(1022)}de;q=0`, undefined],
])('reads Accept-Language, case %#', (header, expected) => {
  expect(preferredLanguage(header, ['en', 'de-CH', 'de', 'fr', 'pt-BR'])).toBe(expected);
});

describe('the options', () => {
  const check = (pages) => () => toAccountSettings({ baseUrl: 'http://localhost', pages });

  it.each([
    [{ languages: [] }, 'at least one language'],
    [{ languages: ['en', 'en_US'] }, '"pages.languages[1]" must be a language tag'],
    [{ languages: ['en', 'it'] }, "has 'it', which is not built in. Use en, de, es, fr, pt, zh"],
    [{ texts: { de: { 'login.title': 'Hallo' } } }, '"pages.texts.de" is not one of "pages.languages" (en)'],
    [{ texts: { en: { 'login.titel': 'Hello' } } }, '"pages.texts.en.login.titel" is unknown'],
    [{ texts: { 'invalid.tooLong': '{min}' } }, 'unknown placeholder {min}. This text can use: {max}, {site}.'],
    [{ texts: { en: { 'mail.reset.body': '{code}' } } }, 'unknown placeholder {code}'],
  ])('refuse %j', (pages, message) => {
    expect(check(pages)).toThrow(message);
  });

  it('allow every placeholder that the first release filled', () => {
    const texts = {
      language: 'de',
      'login.title': '{site}',
      'admin.dates': '{created} {used}',
      'admin.rolesOf': '{username}',
      'error.THROTTLED': '{minutes}',
      'error.WRONG_STATUS': '{status}',
      'field.passwordHint': '{min}',
      'invalid.choice': '{choices}',
      'invalid.passwordShort': '{min}',
      'invalid.tooLong': '{max}',
      'reset.intro': '{username}',
      'sessions.device': '{browser} {system}',
      'sessions.lastUsed': '{time}',
      'verify.intro': '{username} {email}',
      'mail.greeting': '{username}',
      'mail.approved.action': '{username} {email} {site}',
    };
    expect(check({ texts })).not.toThrow();
  });
});
