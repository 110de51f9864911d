import { setTimeout as sleep } from 'node:timers/promises';
import { Housekeeping } from '../../../src/accounts/core/housekeeping.js';
import { AccountFinder } from '../../../src/accounts/features/admin/account-finder.js';
import { WordUpkeep } from '../../../src/accounts/features/word-index/word-upkeep.js';
import { databaseKinds } from '../../support/databases.js';
import { refusal, startSite } from '../site.js';
import { fillAccounts } from './large-table.js';

const profile = { fullName: { type: 'text' }, bio: { type: 'text', maxLength: 1024 }, site: { type: 'url' } };
const AS_PAGE = { accept: 'text/html' };

const PEOPLE = {
  ada: ['ada.king@example.com', 'Ada Lovelace'],
  'Jean-Luc': ['jl@mail.example.org', 'Jean-Luc O’Brien'],
  soren: ['s@münchen.example', 'Søren Müller-Straße'],
  taro: ['t@example.jp', '山田太郎'],
  minsu: ['m@example.kr', '김민수'],
  somchai: ['c@example.th', 'สมชายใจดี'],
  petr: ['p@example.ru', 'Пётр Чайковский'],
  alireza: ['a@example.ir', 'علی\u200cرضا كريمي'],
  _under: ['u%v@other.test', 'Nguyễn Đức'],
};

const FOUND = {
  ada: ['lovelace', 'ada love', 'LOVE, Ada', 'king', '@example.com', 'example.com', '<Ada.King@Example.com>', 'ａｄａ'],
  'Jean-Luc': ['luc', 'jean luc', "o'brien", 'obrien', 'brien', 'example.org', '@mail.example'],
  soren: ['muller', 'MÜLLER', 'strasse sören', 'munchen', '@münchen.example', 's@xn--mnchen'],
  taro: ['山田', '太郎', '山田 太郎', '田太'],
  minsu: ['민수', '김'],
  somchai: ['ใจดี'],
  petr: ['чайк петр'],
  alireza: ['رضا', 'علیرضا', 'کریمی'],
  _under: ['_', 'duc nguyen', 'u%v@'],
};
const NOT_FOUND = ['velace', 'ada smith', '@example.org', 'king.ada', '%', '郎太', 'homepage', '\\'];

/** With these the index is asked even on a small site. */
function limit(site, limits = {}) {
  for (const { app } of site.apps) {
    Object.assign(app.get(AccountFinder).limits, { newest: 1, candidates: 5_000, ...limits });
    Object.assign(app.get(WordUpkeep).limits, { batch: 40, sweep: 80 });
  }
}

const namesFor = async (site, q, more = {}) =>
  (await site.service.search({ q, ...more })).accounts.map(({ username }) => username);
const rowsIn = async ({ database }, table) => database.query(`SELECT * FROM latchkey_search_${table}`);
const indexOf = async (site) => JSON.stringify([await rowsIn(site, 'texts'), await rowsIn(site, 'keys')]);

describe.each(databaseKinds)('the search by words, on %s', (kind) => {
  let site;
  const start = (options = {}) => startSite({ kind, accounts: { profile }, session: { sweepInterval: 0 }, ...options });
  const add = (username, fullName, email = `${username}@example.net`, more = {}) =>
    site.account({ username, email, profile: { fullName, ...more } });
  afterEach(() => site?.close());

  test('it finds the start of any word, by each way that it can take', async () => {
    site = await start();
    await site.service.sweep();
    for (const [name, [email, fullName]] of Object.entries(PEOPLE))
      await add(name, fullName, email, { site: 'https://homepage.test' });
    await add('wordy', 'Zed Zulu', undefined, { bio: '語'.repeat(1024) });
    await add('newest', 'Nobody');
    const expected = [
      ...Object.entries(FOUND).flatMap(([name, queries]) => queries.map((q) => [q, [name]])),
      ...NOT_FOUND.map((q) => [q, []]),
      ['zulu', ['wordy']],
    ];
    for (const limits of [{ newest: 1_000 }, {}, { candidates: 0 }]) {
      limit(site, limits);
      const found = [];
      for (const [q] of expected) found.push([q, await namesFor(site, q)]);
      expect([limits, found]).toEqual([limits, expected]);
    }
  });

  test('a step changes the words with the account, and a sweep repairs what other code has changed', async () => {
    site = await start();
    await site.service.sweep();
    const [ada, bob, eve] = [await add('ada', 'Ada Byron'), await add('bob', 'Bob Gone'), await add('eve', 'Eve Left')];
    await add('newest', 'Nobody');
    limit(site, { candidates: 0 });
    await site.service.updateProfile(ada.id, { fullName: 'Ada Lovelace' });
    await site.service.suspend(ada.id);
    await site.service.setRoles(ada.id, ['rédactrice']);
    await site.service.close(eve.id);
    expect(await namesFor(site, 'lovelace', { status: 'suspended', role: 'rédactrice' })).toEqual(['ada']);
    expect(await indexOf(site)).not.toMatch(/byron|left/);

    limit(site);
    await site.database.query(
      `UPDATE latchkey_accounts SET profile = '{"fullName":"Ada King"}' WHERE id = '${ada.id}'`,
    );
    await site.database.query(`DELETE FROM latchkey_accounts WHERE id = '${bob.id}'`);
    await site.database.query(`UPDATE latchkey_accounts SET profile = '{' WHERE username_key = 'newest'`);
    await fillAccounts(site.database, 2, { fullName: "'Grace Hopper'" });
    expect([await namesFor(site, 'lovelace'), await namesFor(site, 'gone')]).toEqual([[], []]);
    expect(await namesFor(site, 'user')).toEqual(['user1', 'user2']);

    // The command may run without the app's options.
    const bare = await start({ database: site.database, accounts: { admin: false } });
    await bare.service.sweep().finally(() => bare.close());
    expect([await namesFor(site, 'king'), await namesFor(site, 'hopper')]).toEqual([['ada'], ['user1', 'user2']]);
    expect(await indexOf(site)).not.toMatch(/lovelace|gone/);
  });

  test('a search starts the filling, which goes on after a shutdown and on two instances at once', async () => {
    site = await start({ instances: 2 });
    await site.service.sweep();
    await fillAccounts(site.database, 1_000, { fullName: "'Grace Hopper'" });
    const timed = await start({ database: site.database, session: {} });
    limit(timed);
    expect(await timed.service.search({ q: 'hopper' })).toMatchObject({ incomplete: true });
    while (!(await rowsIn(site, 'progress'))[0].place) await sleep(1);
    await timed.close();
    expect((await rowsIn(site, 'texts')).length).toBeLessThan(1_000);

    limit(site);
    const sweeps = site.apps.map(({ app }) => app.get(site.service.constructor).sweep());
    await Promise.all([...sweeps, site.service.close('900'), site.service.updateProfile('901', { fullName: 'Other' })]);
    const { body } = await (
      await site.login(await site.account({ roles: ['admin'] }))
    ).get('/account/admin?q=hopper&counts=true');
    expect([body.incomplete, body.total]).toEqual([undefined, { count: 998, more: false }]);
    expect(await indexOf(site)).not.toMatch(/\|900"|hopper\|901"/);
  }, 60_000);

  test("a sweep that lacks the app's options indexes its profile, and a name in two fields is found as one", async () => {
    site = await start();
    const { id } = await add('hanako', 'Someone');
    await add('newer', 'Someone Else');
    await site.database.query(
      `UPDATE latchkey_accounts SET profile = '{"fullName":"\\u82b1\\u5b50","bio":"\\u9234\\u6728"}' WHERE id = '${id}'`.replaceAll(
        '\\',
        kind === 'mysql' ? '\\\\' : '\\',
      ),
    );
    const command = await start({ database: site.database, accounts: {} });
    await command.service.sweep().finally(command.close);
    limit(site);
    expect(await namesFor(site, '鈴木花子')).toEqual(['hanako']);
  });

  test('a sweep that is asked for finds every change by SQL, wherever the timed ones have come to', async () => {
    site = await start();
    await fillAccounts(site.database, 300, { fullName: "'Grace Hopper'" });
    limit(site);
    await site.service.sweep();
    await site.apps[0].app.get(Housekeeping).sweep(() => true, false);
    const [first, late] = ['user1', 'user250'];
    await site.database.query(
      `UPDATE latchkey_accounts SET profile = '{"fullName":"Ada King"}' WHERE username_key IN ('${first}', '${late}')`,
    );
    await site.service.sweep();
    expect(await namesFor(site, 'king')).toEqual([first, late]);
  });

  test('a new text field fills the index again', async () => {
    site = await start({ accounts: { profile: { fullName: { type: 'select', options: ['Grace Hopper'] } } } });
    await fillAccounts(site.database, 3, { fullName: "'Grace Hopper'" });
    await site.service.sweep();
    const later = await start({ database: site.database });
    try {
      limit(later);
      expect(await later.service.search({ q: 'hopper' })).toMatchObject({ incomplete: true });
      await later.service.sweep();
      expect(await namesFor(later, 'hopper')).toEqual(['user1', 'user2', 'user3']);
    } finally {
      await later.close();
    }
  });
});

describe('the list of accounts', () => {
  let site, admin;
  beforeAll(async () => {
    site = await startSite({ accounts: { profile } });
    await fillAccounts(site.database, 7, { fullName: "'Grace <Hopper>'" });
    admin = await site.login(await site.account({ roles: ['admin'] }));
  });
  afterAll(() => site?.close());

  test.each(['q=hopper', 'status=active'])('%s pages both ways', async (filter) => {
    const open = async (place = '') => {
      const { accounts, ...rest } = (await admin.get(`/account/admin?${filter}&limit=3&${place}`)).body;
      return { ids: accounts.map(({ id }) => id).join(), ...rest };
    };
    const first = await open();
    const second = await open(`after=${first.next}`);
    const third = await open(`after=${second.next}`);
    expect([first, second.ids, third.next]).toEqual([{ ids: '1,2,3', next: '3.3', previous: null }, '4,5,6', null]);
    expect([await open(`before=${third.previous}`), await open(`before=${second.previous}`)]).toEqual([second, first]);
    const past = await open('after=zzz');
    expect([past.ids, (await open(`before=${past.previous}`)).ids]).toEqual(['', expect.stringContaining('6,7')]);
    expect(await open(`after=${(await open('before=1.1')).next}`)).toMatchObject({ ids: '1,2,3' });
  });

  test('it shows full names and a count', async () => {
    const { text } = await admin.get('/account/admin?q=grace&limit=2&after=2.2', AS_PAGE);
    expect(text).toMatch(/Accounts: 7<.*Grace &lt;Hopper&gt;.*user3.*box3@example.com.*before=3.3" rel="prev"/s);
  });

  test('a refused search stays on the page', async () => {
    const long = `/account/admin?q=${'a'.repeat(1025)}`;
    const [tooLong, damaged] = [
      await admin.get(long, AS_PAGE),
      await admin.get('/account/admin?q=g&after=1.2.', AS_PAGE),
    ];
    expect([tooLong.status, damaged.status]).toEqual([400, 400]);
    expect(tooLong.text).toMatch(/<input id="lk-search-q"[^>]* aria-invalid="true"/);
    expect(damaged.text).toMatch(/list is damaged.*value="g".*user1/s);
    expect(refusal(await admin.get(long))).toEqual([400, 'INVALID_INPUT', 'q']);
  });
});
