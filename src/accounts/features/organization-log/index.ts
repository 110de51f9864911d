import type { Feature } from '../../core/feature.js';
import type { PageView } from '../../core/web/view.js';
import { organizationColumn } from '../audit/tables.js';
import { entryTable, filterForm, pageLinks, personField } from '../audit/views.js';
import { inOrganization, linkOf } from '../organizations/parts.js';
import { routes } from './routes.js';

const texts = { 'organizationLog.title': 'Log' };

const views: Record<'organizationLog', PageView> = {
  organizationLog: inOrganization('audit', (page) => [
    filterForm(page, linkOf(page, 'audit'), [personField(page, 'account'), personField(page, 'actor')]),
    entryTable(page, page.text('organizationLog.title'), ['account', 'actor']),
    pageLinks(page, linkOf(page, 'audit')),
  ]),
};

declare module '../../core/contributions.js' {
  interface Contributions {
    organizationLog: { texts: typeof texts; views: typeof views };
  }
}

/** An organization's part of the audit log, for its admins. */
export const organizationLog: Feature = {
  uses: ['audit', 'organizations'],
  texts,
  routes,
  views,
  isOn: (settings) => settings.audit !== undefined && settings.organizations !== undefined,
  migrations: [organizationColumn],
};
