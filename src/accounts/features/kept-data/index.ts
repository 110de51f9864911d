import * as is from '../../../options/checks.js';
import { invalidOption } from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { checkKeep } from './kept-keys.js';
import { KeptKeys } from './kept-source.js';
import { SignUpData } from './sign-up-data.js';

const options = {
  keep: is.optional(checkKeep),
  mergeGuestData: is.optional(is.callback<(key: string, accountValue: unknown, guestValue: unknown) => unknown>()),
};

declare module '../../core/contributions.js' {
  interface Contributions {
    keptData: {
      options: typeof options;
      /** The account that a guest's kept keys were copied to at sign-up, and the hashes of their values. */
      notes: { copiedKeys: string };
    };
  }
}

/** Session keys that belong to the account, and so follow it to every device. */
export const keptData: Feature = {
  options,
  isOn: ({ keep }) => keep !== undefined,
  checkSettings({ keep, mergeGuestData }) {
    if (mergeGuestData && !keep) throw invalidOption('mergeGuestData', 'needs "keep", which names the keys to merge.');
  },
  services: [KeptKeys, SignUpData],
  hooks: [KeptKeys, SignUpData],
  accountColumns: ['kept_version', 'kept'],
};
