import type { Account } from '../../core/account/account.js';
import type { Maybe } from '../../core/app-hooks.js';
import type { Feature } from '../../core/feature.js';
import { routes } from './routes.js';
import { SelfService } from './self-service.js';
import { texts } from './texts.js';
import { sections, views } from './views.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    selfService: {
      appHooks: {
        /** Runs before a link is mailed to a member's new email address. `{ email: message }` refuses it. */
        beforeEmailChange?(change: { account: Account; email: string }): Maybe<{ email?: string }>;
      };
      texts: typeof texts;
      views: typeof views;
      pageData: {
        /** @internal Whether any feature has a section for the page `security`. */
        readonly hasSecurity?: boolean;
      };
    };
  }
}

/** The account area, a new email address, and closing the account. */
export const selfService: Feature = {
  uses: ['admin', 'password', 'registration'],
  appHooks: ['beforeEmailChange'],
  texts,
  neutralNotices: ['emailSent'],
  routes,
  views,
  sections,
  services: [SelfService],
  hooks: [SelfService],
};
