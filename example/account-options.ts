import type { AccountsOptions } from 'nest-latchkey/accounts';
import type { Config } from './config.js';

/** What the `latchkey` command must know too. Without `profile`, for one, an import would leave out the full names. */
export const accountOptions = (config: Config) =>
  ({
    baseUrl: config.baseUrl,
    registration: 'approval',
    ...(!config.passwords && { password: false }),
    emailLogin: true,
    passkeys: true,
    audit: true,
    impersonation: true,
    dataExport: true,
    profile: { fullName: { type: 'text', label: 'Full name', required: true, maxLength: 100 } },
    keep: ['cart', 'favourites', 'avatar'],
  }) satisfies AccountsOptions;
