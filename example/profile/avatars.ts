import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { Config } from '../config.js';

/** One file for each account, named by its id and never by the visitor. */
@Injectable()
export class Avatars {
  constructor(private readonly config: Config) {}

  async save(accountId: string, image: Buffer): Promise<void> {
    await mkdir(this.config.avatarFolder, { recursive: true });
    await writeFile(this.pathOf(accountId), image);
  }

  read(accountId: string): Promise<Buffer | undefined> {
    return readFile(this.pathOf(accountId)).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      return undefined;
    });
  }

  remove(accountId: string): Promise<void> {
    return rm(this.pathOf(accountId), { force: true });
  }

  private pathOf(accountId: string): string {
    return join(this.config.avatarFolder, accountId);
  }
}
