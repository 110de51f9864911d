import * as is from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { DataExport } from './data-export.js';
import { routes } from './routes.js';
import { texts } from './texts.js';
import { sections } from './views.js';

const options = { dataExport: is.withDefault(is.boolean, false) };

declare module '../../core/contributions.js' {
  interface Contributions {
    dataExport: {
      appHooks: {
        /** Gives your own data of the account, which a data export has under `app`. */
        onExport?(step: { account: Account }): unknown;
      };
      options: typeof options;
      texts: typeof texts;
      events: AboutAccount<'dataExported'>;
    };
  }
}

/** Lets members download what is stored of them. */
export const dataExport: Feature = {
  appHooks: ['onExport'],
  options,
  texts,
  routes,
  sections,
  isOn: (settings) => settings.dataExport,
  services: [DataExport],
  events: ['dataExported'],
};
