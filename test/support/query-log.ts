import { DataSource } from 'typeorm';
import { StoreSetup } from '../../src/module/store-setup.js';
import { numberPlaceholders } from '../../src/sql/placeholders.js';

const directDrivers = new WeakMap();

/** What Latchkey reaches the database through in this app: a data source, a pool or a connection. */
export const sourceOf = (app) => directDrivers.get(app)?.source ?? app.get(DataSource);

/** An object whose `logQuery(sql, values)` hears each statement of the app, to spy on. */
export const queryLogOf = (app) => directDrivers.get(app)?.log ?? app.get(DataSource).logger;

/** So that a test can have the statement explained. */
const reveal = (value) => value?.reveal?.() ?? value;

/** Only TypeORM has a log of statements, so the other drivers get one here. */
export async function addQueryLog(app) {
  const driver = await app.get(StoreSetup).findDriver();
  const log = Object.create({ logQuery() {} });
  const note = (sql, values) =>
    log.logQuery(driver.dialect === 'postgres' ? numberPlaceholders(sql, values) : sql, values?.map(reveal));
  const logged = (control) => ({
    ...control,
    begin: () => (log.logQuery('START TRANSACTION'), control.begin()),
    commit: () => (log.logQuery('COMMIT'), control.commit()),
    send: (sql, values) => (note(sql, values), control.send(sql, values)),
  });
  const lease = driver.lease.bind(driver);
  driver.lease = (forTransaction, done, fail) => {
    const lend = (connection) =>
      done({
        ...connection,
        execute: (statement, ...callbacks) => (
          note(statement.sql, statement.values),
          connection.execute(statement, ...callbacks)
        ),
        transact: (work) => connection.transact((control) => work(logged(control))),
      });
    lease(forTransaction, lend, fail);
  };
  directDrivers.set(app, { source: driver.source, log });
}
