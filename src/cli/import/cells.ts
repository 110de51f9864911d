/** A cell that cannot be read without a guess. */
export class BadCell extends Error {}

/** How a field's cells are written. Profile fields have the types of the option `profile`. */
export type CellType = 'text' | 'number' | 'checkbox' | 'date' | 'time' | 'verified' | 'roles' | 'status' | 'hash';

/** Spreadsheets write semicolons or tabs where a comma is the decimal mark. Such a file is `regional`. */
export type Notation = 'json' | 'csv' | 'regional';

const shown = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** With the words that PostgreSQL and spreadsheets in other languages write. */
const YES = /^(1|t|true|y|yes|on|wahr|vrai|verdadero|verdadeiro|vero)$/i;
const NO = /^(0|f|false|n|no|off|falsch|faux|falso)$/i;

const TIME =
  /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?)?$/i;

/** Only spellings that begin with the year, and Unix time. A time without a zone is UTC. */
function readTime(text: string): { day: string; time: Date } {
  if (/^(\d{9,10}|\d{12,13})$/.test(text)) {
    const time = new Date(Number(text) * (text.length > 10 ? 1 : 1000));
    return { day: time.toISOString().slice(0, 10), time };
  }
  const [, year, , month, date, hour, minute, second, fraction = '', zoneHours = '+00', zoneMinutes] =
    TIME.exec(text) ?? [];
  const two = (part = ''): string => part.padStart(2, '0');
  const day = `${year ?? ''}-${two(month)}-${two(date)}`;
  const clock = `${two(hour)}:${two(minute)}:${two(second)}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const time = new Date(`${day}T${clock}${zoneHours}:${two(zoneMinutes)}`);
  // JavaScript would turn February 30 into a day in March.
  if (year && !Number.isNaN(+time) && new Date(day).getUTCDate() === Number(date)) return { day, time };
  const why = /^\d\d?[-/.]\d\d?[-/.]\d/.test(text)
    ? 'does not begin with its year, and day and month are never guessed'
    : 'is not a date';
  throw new BadCell(`${shown(text)} ${why}. Write the year first, as in 2021-04-30 or 2021-04-30 14:30:00.`);
}

function readCheckbox(text: string): boolean {
  if (YES.test(text) || NO.test(text)) return YES.test(text);
  throw new BadCell(`${shown(text)} is neither true nor false.`);
}

function readNumber(text: string, notation: Notation): number {
  if (notation === 'regional' && /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(text)) {
    const [whole, fraction] = [text.replace('.', ''), `${text}0`];
    throw new BadCell(`The point in ${shown(text)} may mark thousands or a fraction. Write ${whole} or ${fraction}.`);
  }
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
  throw new BadCell(`${shown(text)} is not a plain number. Write it as in 1234.5.`);
}

/** Also a JSON list, or an array of PostgreSQL. */
function readRoles(text: string): string[] {
  const list = /^\[(.*)\]$|^\{(.*)\}$/s.exec(text);
  const names = (list ? (list[1] ?? list[2] ?? '') : text).split(/[,;|\n]/);
  const roles = names.map((name) => name.trim().replace(/^(["'])(.*)\1$/, '$2'));
  if (roles.some((role) => /["{}[\]\\]/.test(role))) throw new BadCell(`${shown(text)} is not a list of names.`);
  return roles;
}

const READERS: Record<CellType, (text: string, notation: Notation) => unknown> = {
  text: (text) => text,
  number: readNumber,
  checkbox: readCheckbox,
  date: (text) => readTime(text).day,
  time: (text) => readTime(text).time,
  // Many systems store when an email address was verified.
  verified: (text) => (TIME.test(text) ? Boolean(readTime(text)) : readCheckbox(text)),
  roles: readRoles,
  status: (text) => text.toLowerCase(),
  // Django writes "!" and random letters for an account that has no password.
  hash: (text) => (/^!([A-Za-z\d]{40})?$/.test(text) ? '' : text),
};

/** The value as `create()` takes it, or `''` for an empty cell. In JSON, text is never a way to write null. */
export function readCell(value: unknown, type: CellType, notation: Notation): unknown {
  if (value === null) return '';
  if (typeof value === 'number' && type === 'time') return readTime(String(Math.floor(value))).time;
  if (typeof value !== 'string') return value;
  if (value.includes('\ufffd')) {
    throw new BadCell("The text is in another encoding. Name the file's own, as in --encoding windows-1252.");
  }
  const text = value.trim();
  const isNull =
    type === 'text' ? notation !== 'json' && /^(NULL|\\N)$/.test(text) : /^(null|\\N|0000-00-00[ 0:.]*)$/i.test(text);
  return isNull || !text ? '' : READERS[type](text, notation);
}
