import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { startApp } from '../../support/apps.js';
import { someone } from '../site.js';

test('a factory that waits for itself stops the boot, and does not hang it', async () => {
  const source = { provide: 'DATA_SOURCE', inject: [AccountsService], useFactory: (it) => it.create(someone()) };
  const imports = [AccountsModule.forRoot({ baseUrl: 'http://localhost:3000' })];
  await expect(startApp({ imports, providers: [source] })).rejects.toThrow('move that work to onModuleInit()');
}, 60_000);
