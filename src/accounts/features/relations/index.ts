import type { Feature } from '../../core/feature.js';
import { PrefixCheck } from './prefix-check.js';

/** Lets the app's own entities refer to accounts and organizations. It starts at `withAccounts()`, before any module does. */
export const relations: Feature = { uses: ['identities', 'organizations', 'remember'], services: [PrefixCheck] };
