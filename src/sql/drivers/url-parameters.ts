import { isRecord } from '../../options/checks.js';
import type { Refusal, ServerUrl } from '../database-url.js';

/** Prisma's URLs have these, and they mean nothing to the drivers. */
const FOR_PRISMA = [
  ...['schema', 'connection_limit', 'pool_timeout', 'connect_timeout', 'socket_timeout', 'pgbouncer'],
  'statement_cache_size',
];

/** The parameters about TLS that each driver reads. It would ignore any other, and might connect without TLS. */
const TLS_PARAMETERS = {
  mysql: ['ssl'],
  postgres: ['ssl', 'sslmode', 'sslcert', 'sslkey', 'sslrootcert', 'sslnegotiation'],
};

/** Puts the parameters that hosts and other tools write into the words of pg or mysql2. */
export function parametersForDriver({ dialect, parameters }: ServerUrl, refuse: Refusal): URLSearchParams {
  const kept = new URLSearchParams([...parameters].filter(([name]) => !FOR_PRISMA.includes(name)));
  if (dialect === 'mysql') forMysql2(kept, refuse);
  else forPg(kept, refuse);
  const isIgnored = (name: string): boolean =>
    /^(ssl|tls|useSSL$|requireSSL$)/i.test(name) && !TLS_PARAMETERS[dialect].includes(name);
  const ignored = [...kept.keys()].find(isIgnored);
  if (ignored === undefined) return kept;
  const [driver, own] = dialect === 'mysql' ? ['mysql2', 'ssl=true'] : ['pg', 'sslmode=verify-full'];
  throw refuse(
    `has the parameter ${ignored}, which ${driver} would ignore. Write ${own} in its place, or give a pool with your own "ssl" settings.`,
  );
}

export const withParameters = (base: string, parameters: URLSearchParams): string =>
  parameters.size > 0 ? `${base}?${parameters.toString()}` : base;

function take(parameters: URLSearchParams, name: string): string | null {
  const value = parameters.get(name);
  parameters.delete(name);
  return value;
}

/** As mysql2 reads the parameter: JSON, or else the name of one of its profiles. */
export function mysqlTlsIn(parameters: URLSearchParams): unknown {
  const text = parameters.get('ssl') ?? undefined;
  try {
    return JSON.parse(text ?? '');
  } catch {
    return text;
  }
}

function forMysql2(parameters: URLSearchParams, refuse: Refusal): void {
  const [socket, accepted, given] = [take(parameters, 'socket'), take(parameters, 'sslaccept'), mysqlTlsIn(parameters)];
  if (socket) parameters.set('socketPath', socket);
  if (typeof given === 'string' && given !== 'Amazon RDS')
    throw refuse('has an unknown value for ssl. Write ssl=true.');
  if (typeof given === 'string' || (!accepted && (!given || isRecord(given)))) return;
  const checks = accepted !== 'accept_invalid_certs';
  // By itself mysql2 takes a good certificate of any host.
  const tls = { rejectUnauthorized: checks, verifyIdentity: checks, ...(isRecord(given) && given) };
  parameters.set('ssl', JSON.stringify(tls));
}

function forPg(parameters: URLSearchParams, refuse: Refusal): void {
  const [accepted, given] = [take(parameters, 'sslaccept'), take(parameters, 'ssl')];
  const modes: Partial<Record<string, string>> = {
    ...Object.fromEntries(['true', '1', 'require', 'verify-full'].map((value) => [value, 'verify-full'])),
    false: 'disable',
    0: 'disable',
    'no-verify': 'no-verify',
  };
  if (given !== null && !Object.hasOwn(modes, given))
    throw refuse('has an unknown value for ssl. Write sslmode=verify-full in its place.');
  // Node trusts the usual authorities without being told.
  const trustsSystem = parameters.get('sslrootcert') === 'system';
  if (trustsSystem) parameters.delete('sslrootcert');
  const needsTls = accepted !== null || trustsSystem || parameters.get('channel_binding') === 'require';
  const mode = parameters.get('sslmode') ?? (given === null ? undefined : modes[given]) ?? (needsTls && 'verify-full');
  if (mode) parameters.set('sslmode', mode !== 'disable' && accepted === 'accept_invalid_certs' ? 'no-verify' : mode);
}
