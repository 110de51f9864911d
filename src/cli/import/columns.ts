import { usageError } from '../command-line.js';
import { unreadable } from './text-lines.js';

/** Our columns, with the names that other systems give them. */
const ALIASES = {
  id: ['user id'],
  username: ['login', 'user login'],
  email: ['email address', 'mail', 'user email'],
  passwordHash: ['password', 'hash', 'hashed password', 'encrypted password', 'password digest', 'user pass'],
  roles: ['role'],
  status: [],
  emailVerified: ['verified', 'email confirmed', 'email verified at'],
  createdAt: ['created', 'date joined', 'user registered'],
};

const fold = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

export interface ColumnRules {
  readonly profileFields: readonly string[];
  readonly needsUsername: boolean;
  /** The values of `--map`. */
  readonly map: readonly string[];
  /** Any text passes for a hash, so a column of plain passwords would be stored. */
  readonly acceptsAnyHash: boolean;
  readonly warn: (text: string) => void;
}

/** Says which of our fields each column of a file is. */
export class Columns {
  /** Each is a field by folded name. The first that knows a name decides; an empty field means to ignore it. */
  private readonly ranks: [mapped: Map<string, string>, ours: Map<string, string>, aliases: Map<string, string>];
  private readonly warned = new Set<string>();
  private readonly said = new Set<string>();

  constructor(private readonly rules: ColumnRules) {
    const fields = [...rules.profileFields, ...Object.keys(ALIASES)];
    const ours = new Map(fields.map((field) => [fold(field), field]));
    const aliases = new Map(
      Object.entries(ALIASES).flatMap(([field, names]) => names.map((name) => [fold(name), field] as const)),
    );
    if (rules.acceptsAnyHash) aliases.delete('password');
    const mapped = new Map<string, string>();
    // A comma after a whole pair starts the next one. Before the "=" it is a part of the column's name.
    for (const pair of rules.map.flatMap((text) => text.split(/(?<==\w*),/))) {
      const [, theirs, target] = /^(.+)=(.*)$/.exec(pair) ?? [];
      if (theirs === undefined || target === undefined)
        throw usageError('--map takes theirs=ours, such as mail=email.');
      const field = target && ours.get(fold(target.replace(/^profile\./, '')));
      if (field === undefined) {
        throw usageError(`--map cannot fill ${JSON.stringify(target)}. The columns are: ${fields.join(', ')}.`);
      }
      mapped.set(fold(theirs), field);
    }
    this.ranks = [mapped, ours, aliases];
  }

  fieldOf(name: string): string | undefined {
    return this.match(name).field;
  }

  /** The field of each name, or `undefined` for one that is ignored. Throws if a field's column is in doubt. */
  assign(names: readonly string[]): (string | undefined)[] {
    const matches = names.map((name) => ({ name, ...this.match(name) }));
    const fields = matches.map((match) => {
      if (!match.field) return undefined;
      const rivals = matches.filter((other) => other !== match && other.field === match.field);
      if (rivals.some(({ rank }) => rank < match.rank)) return undefined;
      const twin = rivals.find(({ rank }) => rank === match.rank);
      if (!twin) return match.field;
      const both = `${JSON.stringify(match.name)} and ${JSON.stringify(twin.name)}`;
      throw unreadable(`The columns ${both} both give ${match.field}. Rename one, or choose one with --map.`);
    });
    const ignored = matches
      .filter(({ name, field }, at) => name && field !== '' && !fields[at])
      .map(({ name }) => name);
    // A second run would not add the passwords, so a warning is not enough.
    const password = ignored.find((name) => /^(user)?(pass(word|wort|wd)?|pwd?)(hash)?$/.test(fold(name)));
    if (password !== undefined && !fields.includes('passwordHash')) {
      throw unreadable(
        `If the column ${JSON.stringify(password)} holds hashes, add --map "${password}=passwordHash". ` +
          `To leave it out, add --map "${password}=".`,
      );
    }
    this.warnOf(ignored);
    if (!this.rules.needsUsername && fields.includes('username'))
      this.warnOnce('The usernames are not stored, as the app has "username: false".');
    return fields;
  }

  /** As `assign()`, for names that hold for a whole file, where one message is better than one for each row. */
  assignHeader(names: readonly string[]): (string | undefined)[] {
    const missing = [...this.ranks[0].keys()].find((theirs) => !names.some((name) => fold(name) === theirs));
    if (missing !== undefined) throw usageError(`--map names "${missing}", but the file has no such column.`);
    const fields = this.assign(names);
    if (fields.includes('username') || !this.rules.needsUsername) return fields;
    throw unreadable(
      'The file has no column "username". Name it with --map theirs=username. ' +
        'If the app has "username: false", export its options as "accounts" from --config.',
    );
  }

  /** For a value under an empty cell of the header. `at` counts from 0. */
  warnOfUnnamed(at: number): void {
    this.warnOnce(`Column ${at + 1} has values but no name, so it is not stored. To keep it, name it in the header.`);
  }

  private match(name: string): { rank: number; field: string | undefined } {
    const folded = fold(name);
    const rank = this.ranks.findIndex((fields) => fields.has(folded));
    return { rank, field: this.ranks[rank]?.get(folded) };
  }

  private warnOf(ignored: readonly string[]): void {
    const fresh = ignored.filter((name) => !this.warned.has(name)).slice(0, 100 - this.warned.size);
    if (fresh.length === 0) return;
    for (const name of fresh) this.warned.add(name);
    const list = fresh.map((name) => JSON.stringify(name.slice(0, 64))).join(', ');
    const known = this.rules.profileFields.join(', ') || 'none, as --config exports no "accounts" with a "profile"';
    this.rules.warn(
      `Ignored columns: ${list}. A second run does not add them to accounts that are already imported. ` +
        `To keep one, name its field with --map theirs=ours. Profile fields: ${known}.`,
    );
  }

  private warnOnce(text: string): void {
    if (this.said.has(text) || this.said.size >= 100) return;
    this.said.add(text);
    this.rules.warn(text);
  }
}
