// The list of features. `core` reaches them only through what each declares.
export { admin } from './features/admin/index.js';
export { apiKeys } from './features/api-keys/index.js';
export { devices } from './features/devices/index.js';
export { emailLogin } from './features/email-login/index.js';
export { identities } from './features/identities/index.js';
export { importing } from './features/import/index.js';
export { invitations } from './features/invitations/index.js';
export { keptData } from './features/kept-data/index.js';
export { passkeys } from './features/passkeys/index.js';
export { password } from './features/password/index.js';
export { profile } from './features/profile/index.js';
export { providers } from './features/providers/index.js';
export { registration } from './features/registration/index.js';
export { relations } from './features/relations/index.js';
export { remember } from './features/remember/index.js';
export { selfService } from './features/self-service/index.js';
export { twoFactor } from './features/two-factor/index.js';
