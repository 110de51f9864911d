// The entry point of a process that serves the large site. It runs from a folder that `compile()` has made.
import { AccountsModule } from 'nest-latchkey/accounts';
import { startApp } from './test/support/apps.js';

const { database, session, accounts } = JSON.parse(process.argv[2]);

process.on('disconnect', () => process.exit(1));
const imports = [AccountsModule.forRoot({ ...accounts, mailer: { send() {} } })];
process.send((await startApp({ database, session, imports })).url);
