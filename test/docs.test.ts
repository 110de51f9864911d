import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const read = (path) => readFileSync(path, 'utf8');
const manual = readdirSync('docs').filter((name) => name.endsWith('.md'));
const pages = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md', 'example/README.md', ...manual.map((it) => `docs/${it}`)];

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
}

test.each(pages)('the links of %s lead somewhere', (page) => {
  const prose = read(page).replace(/^```.*?^```|`[^`\n]*`/gms, '');
  const links = [...prose.matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);
  expect(links.filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});

test('the tests that docs/security.md cites exist', () => {
  const cited = [...read('docs/security.md').matchAll(/`([\w/-]+)`: "([^"]+)"/g)];
  expect(cited.length).toBeGreaterThan(25);
  expect(cited.filter(([, file, title]) => !read(`test/${file}.test.ts`).includes(title)).map(([all]) => all)).toEqual(
    [],
  );
});
