import type { AboutAccount } from '../../core/account/account-events.js';
import type { Feature } from '../../core/feature.js';
import type { DeviceCursors } from './device-pages.js';
import { Devices, type Device } from './devices.js';
import { NotMe, type RecentAddition } from './not-me.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, views } from './views.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    devices: {
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<'accessRevoked'>;
      views: typeof views;
      pageData: {
        /** On `sessions`. */
        readonly devices?: readonly Device[];
        /** On `sessions`: the `after` of the next page of devices, or `null` on the last. */
        readonly nextDevices?: string | null;
        /** @internal On `sessions` and `adminAccount`, past the first page of devices. */
        readonly deviceCursors?: DeviceCursors;
        /** On `sessions`: turns a device's `userAgent` into a name such as "Firefox on Windows". */
        readonly deviceName?: (userAgent: string | undefined) => string;
        /** On `review`. */
        readonly additions?: readonly RecentAddition[];
      };
    };
  }
}

/** The list of where an account is logged in, logging those devices out, and shutting an intruder out. */
export const devices: Feature = {
  uses: ['password', 'remember'],
  texts,
  refusals,
  events: ['accessRevoked'],
  routes,
  views,
  sections,
  services: [Devices, NotMe],
  mailLinks: { accessRevoked: 'sessions/review' },
};
