/** What a mailed link is about, for the page that it opens. */
export interface LinkInfo {
  username: string;
  /** The email address that the link was sent to. */
  email: string;
  /** `verify()` will ask this browser for the account's password. */
  needsPassword: boolean;
}
