import { existsSync, readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { usageError } from './command-line.js';

/** Reads `.env` in the current folder, before a config file may look for its variables. The environment wins. */
export function loadEnvFile(): void {
  if (!existsSync('.env')) return;
  let text: string;
  try {
    text = readFileSync('.env', 'utf8');
  } catch {
    // It may be a folder, as Python's environments are, or belong to another user.
    return;
  }
  for (const [name, value] of Object.entries(parseEnv(text.replace(/^\ufeff/, '')))) process.env[name] ||= value;
}

/** A driver would fail on such a URL, or take a part of the password for the host and print it. */
export function assertEncodedPassword(url: string): void {
  const [, credentials = ''] = /^\w+:\/\/(.*)@/s.exec(url) ?? [];
  // An "@" in a parameter, as in `?user=me@example.com`, ends no credentials.
  const isInParameter = /^([^/?#]*@)?[^/?#:@]*(:\d+)?\/[^?#@]*\?[\w-]+=/.test(credentials);
  const checked = isInParameter ? (/^([^/?#]*)@/.exec(credentials)?.[1] ?? '') : credentials;
  if (!/[/?#]/.test(checked) && canDecode(checked)) return;
  throw usageError(
    'The database URL cannot be read: percent-encode the password. ' +
      'Write % as %25, / as %2F, # as %23, ? as %3F and @ as %40.',
  );
}

function canDecode(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}
