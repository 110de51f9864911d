import type { StoredAccount } from '../account/account.js';

/** What one kind of mailed link is for. A new stamp or a suspension voids the links of every kind. */
export interface LinkKind {
  /** Stored with the link. At most 16 characters. */
  readonly purpose: string;
  readonly lifetime: number;
  /** Whether a link that was sent to `email` still fits the account. */
  readonly applies?: (account: StoredAccount, email: string) => boolean;
  /** One that was mailed during a suspension opens, so that its step can say why the account is closed. */
  readonly opensWhileSuspended?: boolean;
  /** Its step makes `applies` false for good. So its row can stay, and tell a second visit what became of the account. */
  readonly staysWhenSpent?: boolean;
}
