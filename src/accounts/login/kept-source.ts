import type { KeptRow, KeptSource } from '../../session/kept-data.js';
import type { AccountLoader } from '../storage/account-loader.js';
import type { AccountTable } from '../storage/account-table.js';

/** The kept data in one account's row, for one request. */
export class AccountKeptSource implements KeptSource {
  readonly name: string;

  constructor(
    readonly id: string,
    public row: KeptRow,
    readonly owns: KeptSource['owns'],
    readonly merge: KeptSource['merge'],
    private readonly loader: AccountLoader,
    private readonly accounts: AccountTable,
  ) {
    this.name = `account ${id}`;
  }

  async load(): Promise<KeptRow | undefined> {
    return (await this.loader.load(this.id))?.kept;
  }

  async save(row: KeptRow): Promise<boolean> {
    const { version, payload } = row;
    const saved = await this.accounts.update(
      this.id,
      { kept_version: version, kept: payload },
      { kept_version: version - 1 },
    );
    if (saved) this.row = row;
    return saved;
  }
}
