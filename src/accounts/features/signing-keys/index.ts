import type { Feature } from '../../core/feature.js';
import { SigningKeys } from './signing-keys.js';
import { SIGNING_KEYS, migration } from './tables.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    signingKeys: object;
  }
}

/** The keys that sign ID tokens and service tokens. */
export const signingKeys: Feature = {
  uses: ['twoFactor'],
  isOn: ({ oauth, serviceTokens }) => oauth !== undefined || serviceTokens,
  services: [SigningKeys],
  tables: [SIGNING_KEYS],
  migrations: [migration],
};
