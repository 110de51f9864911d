import { askFirst } from '../../core/web/ask-first.js';
import { fact } from '../../core/web/data-table.js';
import { intro, section, setting } from '../../core/web/forms.js';
import { type Content, Html, html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { actionButton, comingBackTo } from '../admin/parts.js';
import { domainsSetting, groupRolesSetting } from '../domains/parts.js';
import { actionOf, inOrganization, roleTags } from '../organizations/parts.js';
import { connectionForms } from './connection-forms.js';
import type { SsoConnection } from './connection.js';
import type { TestResult } from './sso-attempts.js';

const given = (page: Page, values: readonly (string | undefined)[] = []): Content =>
  values.some(Boolean) ? html`<bdi>${values.join(', ')}</bdi>` : page.text('ssoTest.nothing');

/** A group's name may have a comma, and a rule takes one name. */
const listed = (page: Page, values: readonly string[] = []): Content =>
  values.length > 0
    ? html`<ul class="lk-sso-groups">
        ${values.map((it) => html`<li><bdi>${it}</bdi></li>`)}
      </ul>`
    : page.text('ssoTest.nothing');

const facts = (all: Content): Html => html`<dl class="lk-facts lk-sso-facts">${all}</dl>`;

/** It stands first, as it is what the owner has come back for. */
function testResult(page: Page, { problem, detail, subject, email, groups, names, roles }: TestResult): Html {
  const { text } = page;
  const verdict = problem
    ? html`<p class="lk-message lk-error" role="alert">${text(`ssoProblem.${problem}`)}</p>`
    : html`<p class="lk-message lk-notice" role="status">${text('ssoTest.worked')}</p>`;
  const received = names && [
    fact(text('field.email'), given(page, [email])),
    fact(text('ssoTest.subject'), given(page, [subject])),
    fact(text('ssoTest.groups'), listed(page, groups)),
    roles && fact(text('ssoTest.roles'), roleTags(page, roles)),
    fact(text('ssoTest.names'), given(page, names)),
  ];
  return section(text('ssoTest.result'), [
    verdict,
    facts([received, detail && fact(text('ssoTest.detail'), html`<bdi lang="en">${detail}</bdi>`)]),
  ]);
}

function certificateWarning(page: Page): Content {
  const { certificates, connection } = page.sso ?? {};
  if (!certificates || !connection?.certificatesExpireAt) return undefined;
  const warning = textWith(page, `ssoSetUp.${certificates}`, { time: time(page, connection.certificatesExpireAt) });
  return html`<p class="lk-message lk-pending" role="note">${warning}</p>`;
}

function provider(page: Page, connection: SsoConnection | null): Html {
  const { text } = page;
  if (!connection) return section(text('ssoSetUp.provider'), [intro(text('ssoSetUp.choose')), connectionForms(page)]);
  const { type, issuer, certificatesExpireAt } = connection;
  return section(text('ssoSetUp.provider'), [
    facts([
      fact(text('ssoSetUp.connected'), [type === 'oidc' ? 'OpenID Connect' : 'SAML', ': ', html`<bdi>${issuer}</bdi>`]),
      certificatesExpireAt && fact(text('ssoSetUp.certificateUntil'), time(page, certificatesExpireAt)),
    ]),
    page.policy?.requireSso
      ? html`<p class="lk-message lk-pending" role="note">${text('ssoSetUp.changeRequired')}</p>`
      : intro(text('ssoSetUp.change')),
    connectionForms(page),
  ]);
}

function test(page: Page, { testedAt }: SsoConnection): Html {
  const state = testedAt
    ? textWith(page, 'ssoTest.last', { time: time(page, testedAt, true) })
    : page.text('ssoTest.never');
  const button = actionButton(page, actionOf(page, 'sso/test'), 'ssoTest.begin', {
    look: testedAt ? 'plain' : 'primary',
  });
  return setting(page.text('ssoTest.title'), [state, ' ', page.text('ssoTest.intro')], button);
}

function requirement(page: Page, { testedAt }: SsoConnection): Html {
  const { text, url, policy, organization } = page;
  const title = text('ssoPolicy.title');
  const route = actionOf(page, 'policy');
  const here = comingBackTo(page, url(actionOf(page, 'sso')));
  if (policy?.requireSso)
    return setting(
      title,
      text('ssoPolicy.isOn'),
      actionButton(here, route, 'organization.factorOff', { fields: { requireSso: 'off' } }),
    );
  if (!testedAt) return setting(title, [text('ssoPolicy.isOff'), ' ', text('error.SSO_NOT_TESTED')], undefined);
  const question = text('ssoPolicy.question', { organization: organization?.name ?? '' });
  const ask = askFirst(here, route, {
    label: 'organization.factorOn',
    question,
    loss: text('ssoPolicy.loss'),
    fields: { requireSso: 'on' },
  });
  return setting(title, text('ssoPolicy.isOff'), ask);
}

function disconnection(page: Page): Html {
  const { text, policy } = page;
  if (policy?.requireSso) return setting(text('ssoSetUp.disconnectTitle'), text('error.SSO_REQUIRED'), undefined);
  const question = text('ssoSetUp.disconnectQuestion');
  const loss = text('ssoSetUp.disconnectLoss');
  const ask = askFirst(page, actionOf(page, 'sso/disconnect'), {
    label: 'ssoSetUp.disconnect',
    question,
    loss,
    look: 'danger',
  });
  return setting(text('ssoSetUp.disconnectTitle'), loss, ask);
}

function setUp(page: Page): Content {
  const { connection = null, test: result } = page.sso ?? {};
  // Until a test has worked, it is the next thing to do.
  const isTesting = result !== undefined || !connection?.testedAt;
  return [
    certificateWarning(page),
    result ? testResult(page, result) : intro(page.text('ssoSetUp.intro')),
    connection && isTesting && test(page, connection),
    domainsSetting(page),
    provider(page, connection),
    connection && [
      !isTesting && test(page, connection),
      groupRolesSetting(page),
      requirement(page, connection),
      disconnection(page),
    ],
  ];
}

export const setUpViews: Record<'organizationSso', PageView> = { organizationSso: inOrganization('sso', setUp) };
