import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { hashSync } from '@node-rs/bcrypt';
import { importFile } from '../../src/cli/import/import-file.js';
import { CHEAP, PASSWORD, someone, startSite } from '../accounts/site.js';
import { databaseKinds } from '../support/databases.js';

const HASH = hashSync(PASSWORD, 4);
const profile = {
  fullName: { type: 'text' },
  news: { type: 'checkbox' },
  born: { type: 'date' },
  seats: { type: 'number' },
};
const folder = mkdtempSync(join(tmpdir(), 'latchkey-import-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function importInto(site, content, flags = {}) {
  const file = join(folder, 'users');
  writeFileSync(file, Array.isArray(content) ? content.join('\n') : content);
  let text = '';
  const output = new Writable({ write: (chunk, _encoding, done) => ((text += chunk), done()) });
  const { summary } = await importFile(file, flags, site.apps[0].app, output);
  const messages = text.split('\n').filter((line) => line && !line.endsWith('…'));
  return { counts: summary.match(/\d+/g).map(Number), messages };
}

describe.each(databaseKinds)('on %s', (kind) => {
  let site;
  beforeAll(async () => (site = await startSite({ kind })));
  afterAll(() => site.close());

  test('a dry run foretells the import, and a second run changes nothing', async () => {
    const member = await site.account({ id: 'member' });
    await site.client().post('/account/register', { ...someone(), username: 'user700' });
    const many = Array.from({ length: 1100 }, (_, n) => `${n},user${n},user${n}@example.com,${HASH}`);
    const file = [
      'id,username,email,passwordHash',
      ...many,
      `a,${member.username.toUpperCase()},a@example.com,`,
      `b,bea,${member.email},${HASH}`,
      'member,cleo,c@example.com,',
      'd,dora,USER3@example.com,',
      'e,eve,eve,my plain password',
      'f,finn,f@example.com,',
    ];
    const messages = [
      'Line 1102: username: Another account has it.',
      'Line 1103: email: Another account has it.',
      'Line 1104: id: Another account has it.',
      'Line 1105: email: Line 5 has the same one.',
      expect.stringMatching(/^Line 1106: email: .* passwordHash: Give a whole hash(?!.*plain)/),
    ];
    expect(await importInto(site, file, { 'dry-run': true })).toEqual({ counts: [1101, 0, 5], messages });
    expect(await site.service.findById('f')).toBeUndefined();
    expect(await importInto(site, file)).toEqual({ counts: [1101, 0, 5], messages });
    await site.service.suspend('9');
    expect(await importInto(site, file)).toEqual({ counts: [0, 1101, 5], messages });
    expect(await site.service.findById('9')).toMatchObject({ status: 'suspended' });
    for (const username of ['user0', 'user700', 'user1099']) await site.login({ username, password: PASSWORD });
    await site.login(member);
  }, 120_000);
});

describe('files as people save them', () => {
  let site;
  let serial = 0;
  beforeAll(async () => (site = await startSite({ accounts: { profile, username: false } })));
  afterAll(() => site.close());

  const csv = (id) =>
    'ID,E-Mail,Password Hash,roles,email_verified,Created At,Full Name\n' +
    `${id},${id}@example.com,${HASH},"editor,support",TRUE,2021-04-03 10:00:00,"Zoë O’Neil, ""Z"""\n`;
  const delimited = (mark) => (id) => csv(id).replace(/"[^\n]*?"(?=[,\n])|,/g, (part) => (part === ',' ? mark : part));
  const json = (id) => ({
    ...{ id, email: `${id}@example.com`, passwordHash: HASH, roles: ['editor', 'support'], createdAt: 1617444000 },
    profile: { fullName: 'Zoë O’Neil, "Z"', born: null },
  });

  test.each([
    ['plain', csv],
    ['semicolons', delimited(';')],
    ['tabs', delimited('\t')],
    ['spaces after commas', delimited(', ')],
    ['title rows', (id) => `sep=;\nUsers, by email\n\n${delimited(';')(id)};;;;;;\n\n`],
    ['a byte-order mark and CRLF', (id) => `\ufeff${csv(id).replaceAll('\n', '\r\n')}`],
    ['CR', (id) => csv(id).replaceAll('\n', '\r')],
    ['UTF-16', (id) => Buffer.from(`\ufeff${csv(id)}`, 'utf16le')],
    ['UTF-16, big-endian and unmarked', (id) => Buffer.from(csv(id), 'utf16le').swap16()],
    ['Windows-1252', (id) => Buffer.from(csv(id).replace('’', '\x92'), 'latin1'), { encoding: 'windows-1252' }],
    ['PostgreSQL', (id) => csv(id).replace(/"(editor,support)",TRUE,[^,]+/, '"{$1}",t,2021-04-03 12:00:00.000123+02')],
    ['other names', (id) => csv(id).replace('E-Mail', '"Post, work"'), { map: ['Post, work=email,ID=id'] }],
    ['JSON Lines', (id) => `\n${JSON.stringify(json(id))}\r\n`],
  ])('%s', async (_name, write, flags = {}) => {
    const id = `u${++serial}`;
    expect(await importInto(site, write(id), flags)).toEqual({ counts: [1, 0, 0], messages: [] });
    expect(await site.service.findById(id)).toMatchObject({
      ...{ email: `${id}@example.com`, emailVerified: true, status: 'active', roles: ['editor', 'support'] },
      createdAt: new Date('2021-04-03T10:00:00Z'),
      profile: { fullName: 'Zoë O’Neil, "Z"' },
    });
    await site.login({ username: `${id}@example.com`, password: PASSWORD });
  });

  test('a point before three digits is in doubt where the comma may be the decimal mark', async () => {
    const seatsIn = async (delimiter, text) => {
      const id = `n${++serial}`;
      const rows = [
        ['id', 'email', 'seats'],
        [id, `${id}@example.com`, text],
      ];
      const { messages } = await importInto(
        site,
        rows.map((cells) => cells.join(delimiter)),
      );
      return (await site.service.findById(id))?.profile.seats ?? messages[0];
    };
    for (const delimiter of [';', '\t']) {
      expect(await seatsIn(delimiter, '1.250')).toMatch(/^Line 2: seats: .*"1.250".* Write 1250 or 1.2500\.$/);
    }
    for (const text of ['1.2500', '1.25', '0.250', '1250.125']) expect(await seatsIn(';', text)).toBe(Number(text));
    expect(await seatsIn(',', '1.250')).toBe(1.25);
  });

  test('cells are read without guessing', async () => {
    const { messages } = await importInto(site, [
      'id,email,passwordHash,status,emailVerified,createdAt,news,born,seats,shoe size',
      'c1,c1@example.com,NULL,Suspended,,\\N,yes,1990/4/3,12,44',
      'c2,c2@example.com,,active,1,03/04/2021,,,,',
      'c3,c3@example.com,,active,1,2021-02-30,maybe,,"1,234",',
      'c4,c4@example.com,,,1,,,,,',
      'c5,c5@example.com,,active',
    ]);
    expect(messages).toEqual([
      expect.stringContaining('Ignored columns: "shoe size"'),
      expect.stringContaining('Line 3: createdAt: "03/04/2021" does not begin with its year'),
      expect.stringMatching(/^Line 4: createdAt: .* is not a date.* news: "maybe".* seats: "1,234"/),
      expect.stringMatching(/^Line 5: status: /),
      'Line 6: The row has 4 cells, but the header has 10.',
    ]);
    expect(await site.service.findById('c1')).toMatchObject({
      ...{ status: 'suspended', emailVerified: false },
      profile: { news: true, born: '1990-04-03', seats: 12 },
    });
  });

  test('no column is left out without a word', async () => {
    const rows = [1, 2].map((n) => `n${n}@example.com,Ann,user${n},Ann Lee,`);
    expect(await importInto(site, ['email,,login,name,', ...rows])).toEqual({
      counts: [2, 0, 0],
      messages: [
        expect.stringMatching(/^Ignored columns: "name"\. A second run does not add.* fields: fullName, news/),
        expect.stringContaining('The usernames are not stored'),
        expect.stringContaining('Column 2 has values but no name'),
      ],
    });
  });

  test('a broken row costs no other, and the lines of a cell are never taken for rows', async () => {
    const lines = [
      'id,email,bio',
      'q1,q1@example.com,"never closed',
      'q2,q2@example.com,5" disks',
      `q3,q3@example.com,"${'long\r\n'.repeat(20_000)}forged,forged@example.com,\r\n"`,
      'q4,q4@exämple.com,',
      'q5,q5@example.com,"open at the end',
      'q6,q6@example.com,ä',
    ];
    expect(await importInto(site, Buffer.from(lines.join('\r\n'), 'latin1'), { map: ['bio='] })).toEqual({
      counts: [3, 0, 3],
      messages: [
        expect.stringMatching(/^Line 2: A quoted cell is not closed/),
        expect.stringMatching(/^Line 20006: email: .* --encoding windows-1252/),
        expect.stringMatching(/^Line 20007: A quoted cell is not closed/),
      ],
    });
    expect(await importInto(site, ['{"email":"j1@example.com"', '[]', '{"email":"j2@example.com"}'])).toEqual({
      counts: [1, 0, 2],
      messages: [1, 2].map((line) => `Line ${line}: This is not a whole JSON object.`),
    });
  });

  test.each([
    ['', 'The file is empty'],
    ['PK\x03\x04', 'a workbook'],
    ['[{"email":"a@example.com"}]', 'a JSON array'],
    ['1,a@example.com', 'a header with the column "email"'],
    ['email,E-Mail\n', 'both give email'],
    ['email,pwd\n', '--map "pwd=passwordHash"'],
    ['email\n', '--map names "nick"', ['nick=fullName']],
    ['email,nick\n', 'cannot fill "name"', ['nick=name']],
  ])('%j is refused as a whole', (content, message, map = []) =>
    expect(importInto(site, content, { map })).rejects.toThrow(message),
  );
});

test('hooks.onCreate runs once for each account, and its throw undoes that row alone', async () => {
  const seen = [];
  const onCreate = ({ account }) => {
    seen.push(account.id);
    if (account.id === '2') throw new Error('No wallet\nLine 9: forged');
  };
  const site = await startSite({
    accounts: { hooks: { onCreate }, password: { ...CHEAP, verifyForeign: () => false } },
  });
  try {
    const file = ['id,username,email', ...[1, 2, 3].map((n) => `${n},user${n},user${n}@example.com`)];
    await importInto(site, file, { 'dry-run': true });
    const messages = ['Line 3: hooks.onCreate failed: No wallet Line 9: forged'];
    expect(await importInto(site, file)).toEqual({ counts: [2, 0, 1], messages });
    expect(seen).toEqual(['1', '2', '3']);
    expect(await site.service.findById('2')).toBeUndefined();
    // With verifyForeign any text passes for a hash, so a column that may hold plain passwords is not taken unasked.
    await expect(importInto(site, 'username,email,password\n')).rejects.toThrow(
      'If the column "password" holds hashes',
    );
    await expect(importInto(site, 'email\n')).rejects.toThrow('no column "username"');
  } finally {
    await site.close();
  }
});
