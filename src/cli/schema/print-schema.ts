import { invalidOption } from '../../options/checks.js';
import { parseDatabaseUrl } from '../../sql/database-url.js';
import { checkDatabase } from '../../sql/database-choice.js';
import { TYPEORM_DIALECTS } from '../../sql/drivers/typeorm/typeorm.js';
import { checkTablePrefix } from '../../sql/sql-database.js';
import { usageError, type Flags } from '../command-line.js';
import { optionsOf, readChoices, refuseUrl } from '../configuration.js';
import { toDrizzle } from './drizzle.js';
import { layOut, type Layout, type Target } from './layout.js';
import { toPrisma } from './prisma.js';
import { toSql } from './sql.js';

const FORMATS = new Map<unknown, (layout: Layout) => string>([
  ['sql', toSql],
  ['prisma', toPrisma],
  ['drizzle', toDrizzle],
]);

export async function printSchema(flags: Flags): Promise<string> {
  const print = FORMATS.get(flags.format);
  if (!print) throw usageError('schema needs --format with sql, prisma or drizzle.');
  return print(await layOut(await findTarget(flags)));
}

async function findTarget(flags: Flags): Promise<Target> {
  const { database, source, session } = await readChoices(flags);
  const prefix = checkTablePrefix(session.tablePrefix, 'tablePrefix');
  if (!database) {
    const { type, schema } = optionsOf(source) as { type: string; schema?: string };
    const dialect = TYPEORM_DIALECTS[type];
    if (!dialect) throw invalidOption('dataSource', `is of type "${type}". Use MySQL, MariaDB, PostgreSQL or SQLite.`);
    return { prefix, dialect, schema: dialect === 'postgres' ? schema : undefined };
  }
  const choice =
    typeof database === 'string' ? { url: parseDatabaseUrl(database, refuseUrl) } : checkDatabase(database, 'database');
  if (!('url' in choice)) return { prefix, dialect: 'pg' in choice ? 'postgres' : 'mysql' };
  const { url } = choice;
  const schema = url.dialect === 'postgres' ? url.parameters.get('schema') : null;
  return { prefix, dialect: url.dialect, schema: schema || undefined };
}
