import * as is from '../../../options/checks.js';
import { invalidOption } from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { checkKeep } from './kept-keys.js';
import { KeptKeys } from './kept-source.js';

const options = {
  keep: is.optional(checkKeep),
  mergeGuestData: is.optional(is.callback<(key: string, accountValue: unknown, guestValue: unknown) => unknown>()),
};

declare module '../../core/contributions.js' {
  interface Contributions {
    keptData: { options: typeof options };
  }
}

/** Session keys that belong to the account, and so follow it to every device. */
export const keptData: Feature = {
  options,
  isOn: ({ keep }) => keep !== undefined,
  checkSettings({ keep, mergeGuestData }) {
    if (mergeGuestData && !keep) throw invalidOption('mergeGuestData', 'needs "keep", which names the keys to merge.');
  },
  services: [KeptKeys],
  hooks: [KeptKeys],
  accountColumns: ['kept_version', 'kept'],
};
