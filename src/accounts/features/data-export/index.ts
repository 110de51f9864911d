import * as is from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Feature } from '../../core/feature.js';
import { DataExport } from './data-export.js';
import { routes } from './routes.js';
import { texts } from './texts.js';
import { sections } from './views.js';

const options = { dataExport: is.withDefault(is.boolean, false) };

declare module '../../core/contributions.js' {
  interface Contributions {
    dataExport: { options: typeof options; texts: typeof texts; events: AboutAccount<'dataExported'> };
  }
}

/** Lets members download what is stored of them. */
export const dataExport: Feature = {
  ...{ options, texts, routes, sections },
  isOn: (settings) => settings.dataExport,
  services: [DataExport],
  events: ['dataExported'],
};
