export { PasskeysService } from './passkeys.service.js';
export type { Passkey } from './passkey-table.js';
