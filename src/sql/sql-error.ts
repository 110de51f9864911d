import { messageOf } from '../errors.js';
import { HiddenValue } from './hidden-value.js';

/** Without a write-ahead log, SQLite cannot commit while another connection reads. */
export const READER_IN_THE_WAY = 'READER_IN_THE_WAY';

const LOST_A_RACE = new Set(['ER_LOCK_DEADLOCK', 'ER_CHECKREAD', '40P01', '40001', READER_IN_THE_WAY]);
const REFERENCED = new Set(['ER_ROW_IS_REFERENCED', 'ER_ROW_IS_REFERENCED_2', '23503', '23001']);
const READ_ONLY = new Set(['ER_OPTION_PREVENTS_STATEMENT', 'ER_READ_ONLY_MODE', '25006']);

export function withoutStatement(error: unknown): unknown {
  for (const key of ['query', 'parameters', 'sql']) Reflect.deleteProperty(Object(error) as object, key);
  return error;
}

/** A message may quote only the start of a value. */
const QUOTED_START = 8;

/**
 * Changes a driver's error before any logger sees it. MySQL's holds the statement with its values, and PostgreSQL's may
 * hold the whole row.
 */
export function removeValues(error: unknown, values: unknown[]): unknown {
  const fields = Object(error) as Partial<Record<string, unknown>>;
  for (const key of ['sql', 'detail', 'where']) Reflect.deleteProperty(fields, key);
  const starts = values.flatMap((value) => {
    const start = value instanceof HiddenValue ? value.reveal().slice(0, QUOTED_START) : '';
    return start ? [start, Buffer.from(start).toString('hex')] : [];
  });
  const said = messageOf(error);
  const kept = starts.reduce((text, start) => text.split(start, 1).join(), said);
  if (kept === said) return error;
  for (const key of ['stack', 'message', 'sqlMessage'])
    if (typeof fields[key] === 'string') fields[key] = fields[key].replace(said, () => `${kept}…`);
  return error;
}

/** Carries no statement and no values, which TypeORM's own error would take into logs. */
export class SqlError extends Error {
  readonly duplicate: boolean;
  /** It was rolled back for another's sake: in a deadlock, or by a strict isolation level. */
  readonly deadlock: boolean;
  /** For a deadlock: the error as TypeORM threw it, without the statement, so that the app's own retry knows it. */
  readonly asThrown: () => unknown;
  /** PostgreSQL refuses it because an earlier statement of its transaction has failed. */
  readonly followsFailure: boolean;
  readonly lockTimeout: boolean;
  readonly missingTable: boolean;
  readonly duplicateColumn: boolean;
  /** A foreign key bars the deletion. */
  readonly referenced: boolean;
  /** The server takes no writes, as a primary that a failover has demoted. */
  readonly readOnly: boolean;
  /** The server answered with an error, so the statement changed nothing. */
  readonly refused: boolean;

  constructor(error: unknown) {
    const cause = (Object(error) as { driverError?: unknown }).driverError ?? error;
    super(messageOf(cause));
    const { code = '', sqlState, severity } = Object(cause) as Partial<Record<string, string>>;
    // PostgreSQL translates the severity, so only its presence counts.
    const state = severity === undefined ? sqlState : code;
    this.duplicate = code === 'ER_DUP_ENTRY' || code === '23505' || this.message.includes('UNIQUE constraint failed');
    this.deadlock = LOST_A_RACE.has(code);
    this.asThrown = () => {
      withoutStatement(cause);
      return withoutStatement(error);
    };
    this.followsFailure = code === '25P02';
    this.lockTimeout = code === 'ER_LOCK_WAIT_TIMEOUT' || code === '55P03';
    this.missingTable = code === 'ER_NO_SUCH_TABLE' || code === '42P01' || this.message.includes('no such table');
    this.duplicateColumn = code === 'ER_DUP_FIELDNAME' || this.message.includes('duplicate column name');
    this.referenced = REFERENCED.has(code) || this.message.includes('FOREIGN KEY constraint failed');
    this.readOnly = READ_ONLY.has(code) || state === '25006';
    this.refused = this.duplicate || (state !== undefined && !/^(08|57P|70)/.test(state));
  }
}
