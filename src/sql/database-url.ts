import type { Dialect } from './driver.js';

export interface ServerUrl {
  readonly dialect: Exclude<Dialect, 'sqlite'>;
  readonly base: string;
  readonly parameters: URLSearchParams;
}

export type DatabaseUrl =
  ServerUrl | { readonly dialect: 'sqlite'; readonly path: string; readonly driver: string | undefined };

/** Makes an error of what is wrong with "the URL". No problem has a part of it, as any may be of the password. */
export type Refusal = (problem: string) => Error;

const DIALECTS: Partial<Record<string, Dialect>> = {
  mysql: 'mysql',
  mariadb: 'mysql',
  postgres: 'postgres',
  postgresql: 'postgres',
  sqlite: 'sqlite',
  // Prisma and libSQL write this.
  file: 'sqlite',
};

export function parseDatabaseUrl(url: string, refuse: Refusal): DatabaseUrl {
  if (url.trim() === '') throw refuse('is empty. Is its environment variable set?');
  const [, scheme = '', rest = ''] = /^([\w+]+):(.*)$/s.exec(url.trim()) ?? [];
  if (scheme.startsWith('prisma')) throw refuse("is one of Prisma's proxy. Give the direct URL of the database.");
  const dialect = DIALECTS[scheme];
  const path = rest.replace(/^\/\//, '');
  if (dialect === 'sqlite' && path) {
    const driver = /[?&]driver=([^&]*)/.exec(path)?.[1];
    const file = path.replace(/\?\w+=.*/s, '');
    return { dialect, driver, path: scheme === 'file' && canDecode(file) ? decodeURIComponent(file) : file };
  }
  if (!dialect || dialect === 'sqlite' || path === rest)
    throw refuse('must start with mysql://, mariadb://, postgres:// or sqlite:.');
  assertEncodedPassword(url.trim(), refuse);
  const [base = '', ...query] = url.trim().split('?');
  return { dialect, base, parameters: new URLSearchParams(query.join('?')) };
}

/** SQLite makes an empty database for a mistyped path, and says nothing. So callers ask whether a file is meant. */
export const isFilePath = (path: string): boolean => !/^(:memory:$|file:|\w+:\/\/)/.test(path);

/** A driver would fail on such a URL, or take a part of the password for the host and print it. */
export function assertEncodedPassword(url: string, refuse: Refusal): void {
  const [, credentials = ''] = /^\w+:\/\/(.*)@/s.exec(url) ?? [];
  // An "@" in a parameter, as in `?user=me@example.com`, ends no credentials.
  const isInParameter = /^([^/?#]*@)?[^/?#:@]*(:\d+)?\/[^?#@]*\?[\w-]+=/.test(credentials);
  const checked = isInParameter ? (/^([^/?#]*)@/.exec(credentials)?.[1] ?? '') : credentials;
  if (!/[/?#]/.test(checked) && canDecode(checked)) return;
  throw refuse(
    'cannot be read: percent-encode the password. Write % as %25, / as %2F, # as %23, ? as %3F and @ as %40.',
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
