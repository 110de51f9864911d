import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { finite } from '../../core/settings.js';
import { AuditHooks } from './audit-hooks.js';
import { AuditLog } from './audit-log.js';
import { AuditRecorder } from './audit-recorder.js';
import { EntryReader } from './entry-reader.js';
import { EntryWriter } from './entry-writer.js';
import type { AuditPage } from './entry.js';
import { Erasure } from './erasure.js';
import { FloodLimits } from './flood-limits.js';
import { ImpersonationEnds } from './impersonation-ends.js';
import { Invitees } from './invitees.js';
import { routes } from './routes.js';
import { AUDIT, ERASURES, migration } from './tables.js';
import { texts } from './texts.js';
import { sections, styles, views } from './views.js';

const details = is.shape({ keepFor: is.withDefault(finite(is.positiveDuration), '365d') });

const options = {
  audit: (value: unknown = false, name: string) =>
    value === false ? undefined : details(value === true ? {} : value, name),
};

declare module '../../core/contributions.js' {
  interface Contributions {
    audit: {
      options: typeof options;
      texts: typeof texts;
      views: typeof views;
      pageData: {
        /** On `activity`, `audit` and `adminAccount`. Admins also get the names of the accounts, by id. */
        readonly audit?: AuditPage & {
          readonly names?: ReadonlyMap<string, string>;
          /** Of those accounts whose profile has one. */
          readonly fullNames?: ReadonlyMap<string, string>;
          /** Past the first page: the `after` of the page before, which is empty for the first. */
          readonly previous?: string;
        };
        /** @internal On the same pages: the keys of the labels that features have for their entries. */
        readonly auditLabels?: readonly string[];
        /** @internal The descriptions of the app's own OAuth scopes, by their names. */
        readonly auditScopes?: ReadonlyMap<string, string>;
        /** @internal The types of entry that this site can have in that list. */
        readonly auditTypes?: readonly string[];
      };
    };
  }
}

/** Who did what to which account, when, from where and how. */
export const audit: Feature = {
  uses: ['admin'],
  options,
  texts,
  routes,
  views,
  sections,
  styles,
  isOn: (settings) => settings.audit !== undefined,
  services: [
    EntryWriter,
    EntryReader,
    FloodLimits,
    ImpersonationEnds,
    AuditRecorder,
    Erasure,
    Invitees,
    AuditHooks,
    AuditLog,
  ],
  exports: [AuditLog],
  hooks: [AuditRecorder, AuditHooks],
  hooksEvenWhenOff: [Erasure, Invitees],
  tables: [AUDIT, ERASURES],
  migrations: [migration],
  causes: { logout: 'ending', sessionRevoked: 'ending' },
};
