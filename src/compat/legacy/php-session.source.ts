import { access, constants, lstat, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { checkCookieName } from '../../http/transport/cookie-params.js';
import * as is from '../../options/checks.js';
import type { Duration } from '../../options/duration.js';
import { loginChecks, unreadable, type LegacyLogin, type LegacySession, type LegacySource } from './legacy-source.js';
import { lazily } from '../../lazily.js';

const loadPhpFormat = lazily(() => import('./php-format.js'));

export interface PhpSessionOptions extends LegacyLogin {
  /** PHP's `session.save_path`: a folder, or `'2;/folder'` for one with subfolders. */
  savePath: string;
  /** Default `'PHPSESSID'`. */
  name?: string;
  /** PHP's `session.gc_maxlifetime`. A file that was last touched before that has expired. Default `'24m'`. */
  maxLifetime?: Duration;
}

const checkOptions = is.shape({
  savePath: is.text,
  name: is.withDefault(checkCookieName, 'PHPSESSID'),
  maxLifetime: is.withDefault(is.positiveDuration, '24m'),
  ...loginChecks,
});

/** The characters of PHP's ids, none of which can leave the folder. A file's name has at most 255, with `sess_`. */
const PHP_ID = /^[a-z\d,-]{22,250}$/i;
/** PHP's format takes up to this many times the bytes of the same data here. */
const OVERHEAD = 8;

/**
 * For the option `legacy`: takes over PHP's session files, in the formats `php` and `php_serialize`.
 *
 * @example
 * fromPhpSession({ savePath: '/var/lib/php/sessions', userId: (data) => data.user_id })
 */
export function fromPhpSession(options: PhpSessionOptions): LegacySource {
  const { savePath, name, maxLifetime, userId, roles } = checkOptions(options, 'fromPhpSession');
  const [, depth = '0', folder = savePath] = /^(\d+);(?:[0-7]+;)?(.+)$/.exec(savePath) ?? [];
  const fileOf = (id: string): string => join(folder, ...id.slice(0, Number(depth)).split(''), `sess_${id}`);
  return {
    name,
    reader: {
      kind: 'php',
      userId,
      roles,
      check: () => assertReachable(folder),
      idIn: (cookie) => (PHP_ID.test(cookie) ? cookie : undefined),
      read: (id, maxBytes) => readSession(fileOf(id), maxLifetime, maxBytes).catch(unlessMissing),
      remove: (id) => rm(fileOf(id), { force: true }),
    },
  };
}

/** Debian's folder can be entered but not listed. */
async function assertReachable(folder: string): Promise<void> {
  await access(`${folder}/.`, constants.X_OK).catch((error: unknown) => {
    const { code } = error as NodeJS.ErrnoException;
    const problem = `must be a folder that this process can enter, but ${JSON.stringify(folder)} gives ${String(code)}.`;
    throw is.invalidOption('fromPhpSession.savePath', problem);
  });
}

async function readSession(file: string, maxLifetime: number, maxBytes: number): Promise<LegacySession | undefined> {
  const stats = await lstat(file);
  // PHP makes an empty file for any id that a client sends.
  if (!stats.isFile() || stats.size === 0) return undefined;
  if (stats.size > maxBytes * OVERHEAD) throw unreadable('is too large. Raise the option "maxBytes".');
  const { parsePhpSession } = await loadPhpFormat();
  return { data: parsePhpSession(await readFile(file)), expiresAt: stats.mtimeMs + maxLifetime };
}

function unlessMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
}
