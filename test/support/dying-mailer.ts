// An instance that invites someone, and is killed when the mail is handed to its sender.
import { AccountsModule, InvitationsService } from 'nest-latchkey/accounts';
import { startApp } from './apps.js';

const { database, accounts, email } = JSON.parse(process.argv[2]);
const mailer = {
  send: ({ messageId }) => new Promise(() => process.send(messageId, () => process.kill(process.pid, 'SIGKILL'))),
};
const { app } = await startApp({ database, imports: [AccountsModule.forRoot({ ...accounts, mailer })] });
await app.get(InvitationsService).invite({ email });
