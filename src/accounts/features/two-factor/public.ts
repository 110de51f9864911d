export { TwoFactorService } from './two-factor.service.js';
export type { TotpSetup } from './authenticators.js';
export type { TwoFactorStatus } from './second-factors.js';
