import { Global, Module } from '@nestjs/common';

/** The settings, from the environment. */
export class Config {
  readonly port: number;
  readonly host: string;
  readonly baseUrl: string;
  readonly databaseUrl: string | undefined;
  readonly avatarFolder: string;
  readonly keyFile: string;
  readonly passwords: boolean;
  readonly orderNotifier: 'inbox' | 'log';
  readonly cookieless: boolean;

  constructor(env: NodeJS.ProcessEnv) {
    this.port = Number(env.PORT || 3000);
    if (!Number.isInteger(this.port) || this.port < 1 || this.port > 65535) {
      throw new Error('PORT must be a number from 1 to 65535.');
    }
    const notifier = env.ORDER_NOTIFIER || 'inbox';
    if (notifier !== 'inbox' && notifier !== 'log') throw new Error('ORDER_NOTIFIER must be "inbox" or "log".');
    const passwords = env.PASSWORDS || 'on';
    if (passwords !== 'on' && passwords !== 'off') throw new Error('PASSWORDS must be "on" or "off".');

    this.host = env.LISTEN_ON || '127.0.0.1';
    this.baseUrl = env.BASE_URL || `http://localhost:${this.port}`;
    this.databaseUrl = env.DATABASE_URL || undefined;
    this.avatarFolder = env.AVATAR_FOLDER || 'example/data/avatars';
    this.keyFile = env.KEY_FILE || 'example/data/secret.key';
    this.passwords = passwords === 'on';
    this.orderNotifier = notifier;
    this.cookieless = env.COOKIELESS === '1';
  }
}

@Global()
@Module({ providers: [{ provide: Config, useFactory: () => new Config(process.env) }], exports: [Config] })
export class ConfigModule {}
