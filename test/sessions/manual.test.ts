import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { available, describeWith } from '../support/servers.js';

describeWith('php')('docs/guides/from-php.md', () => {
  test('covers every session function and setting that PHP has', () => {
    const script = `echo json_encode([PHP_VERSION_ID, get_extension_funcs('session'), array_keys(ini_get_all())]);`;
    const [version, functions, settings] = JSON.parse(
      execFileSync(available('php'), ['-r', script], { encoding: 'utf8' }),
    );
    // The page is about PHP 8.2, and later releases have added settings.
    const names = [...functions.map((name) => `${name}()`), ...(version < 80_300 ? settings : [])];
    const page = readFileSync('docs/guides/from-php.md', 'utf8');
    expect(names).toContain('session_start()');
    expect(names.filter((name) => /^session[._]/.test(name) && !page.includes(`\`${name}\``))).toEqual([]);
  });
});
