import type { DataSource } from 'typeorm';
import type { DatabaseChoice, DriverSettings } from '../database-choice.js';
import type { Driver } from '../driver.js';
import { lazily } from '../../lazily.js';

const loadOpenDriver = lazily(() => import('./open-driver.js'));
const loadTypeOrm = lazily(() => import('./typeorm/typeorm.js'));

// An app loads the code of its own kind of connection, and not that of the other.

export async function driverFor(choice: DatabaseChoice, settings: DriverSettings): Promise<Driver> {
  const { openDriver } = await loadOpenDriver();
  return openDriver(choice, settings);
}

export async function typeOrmDriverFor(dataSource: DataSource, prepares?: boolean): Promise<Driver> {
  const { TypeOrmDriver } = await loadTypeOrm();
  return new TypeOrmDriver(dataSource, prepares);
}
