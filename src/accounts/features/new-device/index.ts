import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { KnownDevices } from './known-devices.js';
import { KNOWN_DEVICES, migration } from './tables.js';
import { texts } from './texts.js';

const options = { newDeviceMail: is.withDefault(is.boolean, false) };

declare module '../../core/contributions.js' {
  interface Contributions {
    newDevice: { options: typeof options; texts: typeof texts };
  }
}

/** A mail after a login from a browser that the account has not used before. */
export const newDevice: Feature = {
  options,
  texts,
  isOn: (settings) => settings.newDeviceMail,
  services: [KnownDevices],
  hooks: [KnownDevices],
  tables: [KNOWN_DEVICES],
  migrations: [migration],
  mailLinks: { newDevice: 'sessions/not-me' },
};
