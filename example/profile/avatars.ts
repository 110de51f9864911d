import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Injectable, NotFoundException, type OnModuleInit } from '@nestjs/common';
import { AccountEvents } from 'nest-latchkey/accounts';
import { Config } from '../config.js';

/** One file for each account, named by its id and never by the visitor. */
@Injectable()
export class Avatars implements OnModuleInit {
  constructor(
    private readonly config: Config,
    private readonly events: AccountEvents,
  ) {}

  onModuleInit(): void {
    this.events.on('closed', ({ account }) => rm(this.pathOf(account.id), { force: true }));
  }

  async save(accountId: string, image: Buffer): Promise<void> {
    await mkdir(this.config.avatarFolder, { recursive: true });
    await writeFile(this.pathOf(accountId), image);
  }

  read(accountId: string): Promise<Buffer> {
    return readFile(this.pathOf(accountId)).catch((cause: unknown) => {
      throw new NotFoundException('The avatar cannot be read.', { cause });
    });
  }

  private pathOf(accountId: string): string {
    return join(this.config.avatarFolder, accountId);
  }
}
