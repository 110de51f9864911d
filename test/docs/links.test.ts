import { readFileSync } from 'node:fs';
import { brokenLinks } from './links.js';
import { pages } from './pages.js';

const read = (path) => readFileSync(path, 'utf8');

test.each(pages)('the links of %s lead somewhere', (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

test('the tests that docs/security.md cites exist', () => {
  const cited = [...read('docs/security.md').matchAll(/`([\w/.-]+)`: "([^"]+)"/g)];
  expect(cited.length).toBeGreaterThan(25);
  expect(cited.filter(([, file, title]) => !read(`test/${file}.test.ts`).includes(title)).map(([all]) => all)).toEqual(
    [],
  );
});
