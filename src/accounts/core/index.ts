import { AccountCreation } from './account/account-creation.js';
import { CORE_EVENTS } from './account/account-events.js';
import { AccountLoader } from './account/account-loader.js';
import { AccountRemoval } from './account/account-removal.js';
import { ACCOUNTS } from './account/account-rows.js';
import { AccountTable } from './account/account-table.js';
import { Admins } from './account/admins.js';
import { EmailProof } from './account/email-proof.js';
import { SuspensionExpiry } from './account/suspension-expiry.js';
import { Visits } from './account/visits.js';
import { Background } from './background.js';
import { AccountsDatabase } from './database/accounts-database.js';
import { firstMigration } from './database/first-migration.js';
import { COUNTERS } from './database/table.js';
import { secondMigration } from './database/second-migration.js';
import type { Feature } from './feature.js';
import { Housekeeping } from './housekeeping.js';
import { AccountCredentials } from './login/account-credentials.js';
import { Admission } from './login/admission.js';
import { AppLoginHooks } from './login/app-login-hooks.js';
import { confirmRoutes } from './login/confirm-routes.js';
import { Confirmation } from './login/confirmation.js';
import { CurrentAccount } from './login/current-account.js';
import { FactorChanges } from './login/factor-changes.js';
import { Gate } from './login/gate.js';
import { LoginReports } from './login/login-reports.js';
import { loginRoutes } from './login/login-routes.js';
import { CONFIRMATION_CODE, MailedConfirmation } from './login/mailed-confirmation.js';
import { PendingLogins } from './login/pending-logins.js';
import { Stages } from './login/stages.js';
import { Links, LINKS } from './mail/links.js';
import { MailedCodes } from './mail/mailed-codes.js';
import { Outbox } from './mail/outbox.js';
import { Shutdown } from './shutdown.js';
import { Steps } from './steps.js';
import { HashingTelemetry } from './telemetry/hashing-telemetry.js';
import { errorTexts, REFUSALS } from './texts/error-texts.js';
import { mailTexts } from './texts/mail-texts.js';
import { pageTexts } from './texts/page-texts.js';
import { Counters } from './throttle/counters.js';
import { GuestLimit } from './throttle/guest-limit.js';
import { Throttle } from './throttle/throttle.js';
import { AccountUrls } from './web/account-urls.js';
import { Assets } from './web/assets.js';
import { coreViews, mailedCodeSection } from './web/core-views.js';
import { FormReceipts } from './web/form-receipts.js';
import { FormResults } from './web/form-results.js';
import { FORMS } from './web/form-table.js';
import { OwnAddresses } from './web/own-addresses.js';
import { PageReplies } from './web/page-replies.js';
import { Pages } from './web/pages.js';
import { ProblemPageFilter } from './web/problem-page.filter.js';
import { Downloads } from './web/downloads.js';
import { Replies } from './web/replies.js';
import { RouteRunner } from './web/route-runner.js';
import { RootDocuments } from './web/root-documents.js';
import { RouteHandler } from './web/route-handler.js';
import { BrowserRequests } from './web/browser-requests.js';

/** What every site has, declared as a feature is. */
export const coreFeature: Feature = {
  appHooks: ['beforeLogin', 'afterLogin', 'onCreate', 'onDelete'],
  services: [
    ...[
      AccountsDatabase,
      AccountTable,
      Steps,
      AccountLoader,
      AccountCreation,
      EmailProof,
      AccountRemoval,
      Admins,
      SuspensionExpiry,
      Visits,
      Housekeeping,
    ],
    ...[Admission, AccountCredentials, CurrentAccount, Gate, Stages, PendingLogins, AppLoginHooks, LoginReports],
    ...[Confirmation, MailedCodes, MailedConfirmation, FactorChanges],
    ...[Counters, Throttle, HashingTelemetry, GuestLimit, Links, Outbox, Background, Shutdown],
    ...[AccountUrls, Assets, Pages, Replies, Downloads, OwnAddresses, PageReplies],
    ...[FormReceipts, FormResults, RouteRunner, BrowserRequests, RootDocuments, RouteHandler, ProblemPageFilter],
  ],
  tables: [ACCOUNTS, LINKS, COUNTERS, FORMS],
  migrations: [firstMigration, secondMigration],
  routes: [...loginRoutes, ...confirmRoutes],
  views: coreViews,
  sections: { confirm: [{ order: 90, view: mailedCodeSection }] },
  texts: { ...pageTexts, ...errorTexts, ...mailTexts },
  neutralNotices: [
    'codeSent',
    'loginExpired',
    'pushedOut',
    'noLongerShown',
    'notDone',
    'deviceUnconfirmed',
    'sendAgain',
    'confirmed',
  ],
  refusals: REFUSALS,
  linkKinds: [CONFIRMATION_CODE],
  mailLinks: { confirm: 'confirm' },
  events: CORE_EVENTS,
  causes: { registered: 'owner', verified: 'owner', confirmed: 'owner', loginFailed: 'anyone' },
};
