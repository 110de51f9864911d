import { execFileSync } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { available } from '../support/servers.js';

export const newFolder = () => mkdtempSync(join(tmpdir(), 'latchkey-php-'));

/** Runs PHP code with the given settings and none of the machine's. Gives what it prints. */
export function runPhp(folder, code, { program = 'php', settings = {}, input = '', env = {} } = {}) {
  const script = join(folder, 'page.php');
  writeFileSync(script, `<?php ${code}`);
  const all = { error_reporting: 0, 'cgi.force_redirect': 0, 'session.gc_probability': 0, ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => ['-d', `${name}="${value}"`]);
  const options = { input, env: { SCRIPT_FILENAME: script, ...env }, encoding: 'utf8', maxBuffer: 2 ** 26 };
  return execFileSync(available(program), ['-n', ...flags, script], options);
}
