import type { Feature } from '../../core/feature.js';
import { routes } from './routes.js';
import { SelfService } from './self-service.js';
import { texts } from './texts.js';
import { sections, views } from './views.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    selfService: { texts: typeof texts; views: typeof views };
  }
}

/** The account page, a new email address, and closing the account. */
export const selfService: Feature = { texts, routes, views, sections, services: [SelfService] };
