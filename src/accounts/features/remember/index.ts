import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { finite } from '../../core/settings.js';
import { FirstUse } from './first-use.js';
import { RememberMe } from './remember-me.js';
import { RememberedLogins } from './remembered-logins.js';
import { REMEMBERED, migration } from './tables.js';
import { texts } from './texts.js';

const options = { rememberFor: is.withDefault(finite(is.duration), '30d') };

declare module '../../core/contributions.js' {
  interface Contributions {
    remember: {
      options: typeof options;
      texts: typeof texts;
      /** The id of the session's remembered login, or a mark of a session that itself lasts that long. */
      notes: {
        remember: string;
        lasting: string;
        /** The hash of the token that the browser has yet to show, and then that of the id which its showing replaced. */
        awaitsToken: string;
        formerId: string;
        newIdSentAt: string;
      };
      pageOptions: { remember: boolean };
      events: {
        /** A remember-me cookie came back after it had been replaced, so someone has a copy. */
        rememberTheft: { accountId: string; address: string };
      };
    };
  }
}

/** "Remember me": logins that outlast their session's timeouts. */
export const remember: Feature = {
  options,
  texts,
  services: [RememberedLogins, FirstUse, RememberMe],
  hooks: [RememberMe],
  tables: [REMEMBERED],
  migrations: [migration],
  pageOptions: ({ rememberFor }) => ({ remember: rememberFor > 0 }),
  events: ['rememberTheft'],
  causes: { rememberRevoked: 'ending', rememberTheft: 'ending' },
};
