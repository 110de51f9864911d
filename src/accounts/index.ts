export { AccountsModule } from './accounts.module.js';
export type { AccountsOptions } from './accounts.options.js';

// Accounts in code
export { AccountsService, type NewAccount } from './accounts.service.js';
export { AccountEvents, type AccountEventMap } from './account-events.js';
export type { Account, AccountStatus } from './account.js';
export type { AccountPage, AccountQuery } from './admin/account-search.js';
export type { Device } from './login/devices.js';
export type { Identity } from './login/identities.js';
export type { LinkInfo } from './registration/verification.js';

// Mail
export { AccountMailer, type AccountMail, type MailKind } from './mail/account-mailer.js';

// Pages
export type { Layout, Page, PageName, View } from './pages/page.js';
export type { TextKey } from './texts/texts.js';
