import { parseArgs } from 'node:util';
import { LatchkeyError, messageOf } from '../errors.js';

const FLAGS = {
  url: { type: 'string' },
  config: { type: 'string' },
  'table-prefix': { type: 'string' },
  namespace: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  'sessions-only': { type: 'boolean' },
  username: { type: 'string' },
  email: { type: 'string' },
  role: { type: 'string', multiple: true },
  'dry-run': { type: 'boolean' },
  map: { type: 'string', multiple: true },
  encoding: { type: 'string' },
  format: { type: 'string' },
} as const;

const COMMON_HELP = `Options of every command:
  --url <url>            mysql://…, mariadb://…, postgres://… or sqlite:<file>. Default: $DATABASE_URL, also from .env
  --config <file>        A module that exports the app's options as "session" and "accounts".
                         It may name the database by "session.database", or export a TypeORM DataSource or its options
  --table-prefix <text>  Default: latchkey_
  --namespace <name>     Default: default
  -h, --help`;

const COMMANDS = {
  migrate: {
    usage: 'migrate [--sessions-only]',
    does: 'Create or upgrade the tables of sessions and accounts',
    flags: ['sessions-only'],
  },
  schema: {
    usage: 'schema --format <sql|prisma|drizzle>',
    does: "Print what that tool needs to relate its tables to Latchkey's, and to leave those alone. It does not connect",
    flags: ['format'],
  },
  sweep: { usage: 'sweep', does: 'Remove expired sessions, links, tokens and sign-ups', flags: [] },
  'create-account': {
    usage: 'create-account [--username <name>] --email <address> [--role <role>]...',
    does: 'Create an active account. The password is prompted for, or piped in',
    flags: ['username', 'email', 'role'],
  },
  import: {
    usage: 'import <file> [--dry-run] [--map <theirs>=<ours>]... [--encoding <name>]',
    does:
      'Create accounts from CSV or JSON Lines. It can be run again. Columns: id, username, email,\n' +
      '      passwordHash, roles, status, emailVerified, createdAt and the profile fields of --config',
    flags: ['dry-run', 'map', 'encoding'],
  },
  'reset-two-factor': {
    usage: 'reset-two-factor <login>',
    does: "Remove an account's second factors, and end its sessions",
    flags: [],
  },
  'purge-idle': {
    usage: 'purge-idle <duration>',
    does: 'Delete accounts not used for that long, such as 365d. Admins and suspended accounts stay',
    flags: [],
  },
};

export type Command = keyof typeof COMMANDS;
export type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'];

export const usageError = (problem: string): LatchkeyError =>
  new LatchkeyError('USAGE', `${problem} See "latchkey --help".`);

export function helpFor(command: Command | undefined): string {
  const shown = command ? [COMMANDS[command]] : Object.values(COMMANDS);
  return ['Usage:', ...shown.map(({ usage, does }) => `  latchkey ${usage}\n      ${does}`), '', COMMON_HELP].join(
    '\n',
  );
}

export function parseCommandLine(args: string[]): { command?: Command; flags: Flags; argument?: string } {
  const { values: flags, positionals } = parse(args);
  // Any later message would quote it, with its password.
  if ([...positionals, flags.config ?? ''].some((text) => /^(mysql|mariadb|postgres(ql)?):\/\//.test(text)))
    throw usageError("The database's URL goes after --url.");
  const [name, argument, ...surplus] = positionals;
  if (name === undefined || name === 'help') return { flags };
  if (!Object.hasOwn(COMMANDS, name)) throw usageError(`There is no command ${JSON.stringify(name)}.`);
  const command = name as Command;
  const ofOthers = Object.values(COMMANDS).flatMap((it) => (it === COMMANDS[command] ? [] : it.flags));
  const stray = ofOthers.find((flag) => flag in flags);
  if (stray) throw usageError(`${command} takes no --${stray}.`);
  if (surplus.length > 0 || (argument !== undefined && !/^\S+ </.test(COMMANDS[command].usage))) {
    throw usageError(`Too many arguments for ${command}.`);
  }
  return { command, flags, argument };
}

function parse(args: string[]): { values: Flags; positionals: string[] } {
  if (args.some((arg) => /^--password(=|$)/.test(arg))) {
    throw usageError(
      'There is no --password, as other users can read a command line. Type it when asked, or pipe it in.',
    );
  }
  try {
    return parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    throw usageError(`${messageOf(error).split(/\.\s/, 1)[0] ?? ''}.`);
  }
}
