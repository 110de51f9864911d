import type { Type } from '@nestjs/common';
import type { Check } from '../../options/checks.js';
import type { Migration } from '../../sql/migrations.js';
import type { AccountEventMap, Cause } from './account/account-events.js';
import type { Account } from './account/account.js';
import type { AccountHooks } from './app-hooks.js';
import type { Contributions } from './contributions.js';
import type { Table } from './database/table.js';
import type { FeatureHooks } from './feature-hooks.js';
import type { LinkKind } from './mail/link-kind.js';
import type { AccountSettings } from './settings.js';
import type { MailKind, Notice, Refusals } from './texts/texts.js';
import type { Endpoint } from './web/endpoint.js';
import type { Page } from './web/page.js';
import type { Route, Use } from './web/route.js';
import type { Schema } from './web/schema.js';
import type { PageView, Section, Slot } from './web/view.js';

/** As `features.ts` exports it. */
export type FeatureName = keyof Contributions;

/** All that one feature brings. Its types go into `Contributions`. */
export interface Feature {
  /** Default: always. A feature that is off has no routes, sections, hooks or migrations. */
  readonly isOn?: (settings: AccountSettings) => boolean;
  /** The features that must be on while this one is, each with the reason that the boot gives. */
  readonly needs?: Partial<Record<FeatureName, string>>;
  /** The features whose code it imports. They may be off. */
  readonly uses?: readonly FeatureName[];
  readonly options?: Record<string, Check<unknown>>;
  /** The functions that it takes in the option `hooks`. */
  readonly appHooks?: readonly (keyof AccountHooks)[];
  /** Throws for options that contradict each other. */
  readonly checkSettings?: (settings: AccountSettings) => void;
  /** They are made even while the feature is off, so their constructors must do and load nothing. */
  readonly services?: readonly Type<object>[];
  /** The services that apps may inject. */
  readonly exports?: readonly Type<object>[];
  /** The services that take part in the steps of `core`. */
  readonly hooks?: readonly Type<FeatureHooks>[];
  /** As `hooks`, for what has to hold of the sessions and rows that were made while the feature was on. */
  readonly hooksEvenWhenOff?: readonly Type<FeatureHooks>[];
  readonly tables?: readonly Table[];
  /** Those of `tables` that are emptied of an account when its second factors are reset. */
  readonly factorTables?: readonly Table[];
  readonly migrations?: readonly Migration[];
  /** Further columns of the accounts table that a signed-in request reads, in the same query. */
  readonly accountColumns?: readonly string[];
  /** What it adds to every `Account`, out of further columns of the accounts table. */
  readonly accountPart?: {
    readonly columns: readonly string[];
    readonly read: (row: Record<string, unknown>, settings: AccountSettings) => Partial<Account>;
    readonly schemas: (settings: AccountSettings) => Record<string, Schema>;
  };
  readonly routes?: readonly Route[];
  readonly endpoints?: readonly Endpoint[];
  /** Public JSON by its path at the root of the host, whatever prefix the app has. */
  readonly rootDocuments?: (use: Use) => Record<string, () => Promise<object>>;
  readonly views?: Readonly<Record<string, PageView>>;
  /** What it adds to the pages of others. */
  readonly sections?: Partial<Record<Slot, readonly Section[]>>;
  readonly pageOptions?: (settings: AccountSettings) => Partial<Page['options']>;
  /** Its own CSS, which goes into the one stylesheet while it is on. Keep each rule under an `lk-` class. */
  readonly styles?: string;
  readonly texts?: Readonly<Record<string, string>>;
  /** Its notices that report no success, as something is still to do or to wait for. They get a neutral look. */
  readonly neutralNotices?: readonly Notice[];
  /** The placeholders in its texts that are given a label of the app's, which is then translated. */
  readonly labels?: readonly string[];
  readonly refusals?: Refusals;
  /** The route that each kind of mail links to. Other kinds link to the front page. */
  readonly mailLinks?: Partial<Record<MailKind, string>>;
  /** The kinds of link that it issues, so that a queue can tell when one has become void. */
  readonly linkKinds?: readonly LinkKind[];
  readonly events?: readonly (keyof AccountEventMap)[];
  /** Of what it emits or records, the types that a recorder has to treat in a way of their own. */
  readonly causes?: Readonly<Record<string, Cause>>;
}

export const isOn = (feature: Feature, settings: AccountSettings): boolean => feature.isOn?.(settings) ?? true;
