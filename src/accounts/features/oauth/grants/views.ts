import { askFirst } from '../../../core/web/ask-first.js';
import { intro, links } from '../../../core/web/forms.js';
import { type Content, type Html, html } from '../../../core/web/html.js';
import type { Page } from '../../../core/web/page.js';
import { textWith, time } from '../../../core/web/time.js';
import type { PageView } from '../../../core/web/view.js';
import type { ConnectedApp } from './connected-apps.js';

export const unverifiedBadge = ({ text }: Page): Html =>
  html`<span class="lk-badge lk-pending">${text('apps.unverified')}</span>`;

/** A stranger may have chosen it, so `appStyles` keeps it within two lines, however wide or tall its letters are. */
export const appName = (name: string): Html => html`<bdi class="lk-app-name">${name}</bdi>`;

const DAY = 86_400_000;

function row(page: Page, app: ConnectedApp): Html {
  const { text, scopeWords = [], apps = [] } = page;
  const { id, name, organization, lastUsedAt } = app;
  const allowed = scopeWords.filter((it) => app.scopes.includes(it.name)).map((it) => it.description);
  const hasSeveralRows = apps.some((it) => it !== app && it.clientId === app.clientId);
  const where = organization
    ? text('apps.organization', { name: organization.name })
    : hasSeveralRows && text('apps.noOrganization');
  const question = organization
    ? text('apps.revokeQuestionIn', { name, organization: organization.name })
    : text(hasSeveralRows ? 'apps.revokeQuestionOutside' : 'apps.revokeQuestion', { name });
  const until = time(page, app.expiresAt, +app.expiresAt - +app.createdAt < DAY);
  const revoke = askFirst(page, `apps/${id}/revoke`, {
    label: 'apps.revoke',
    look: 'danger',
    about: where ? `${name} (${where})` : name,
    question,
    loss: text('apps.revokeLoss'),
  });
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong>${appName(name)} ${!app.verified && unverifiedBadge(page)}</strong>
      ${organization && html`<small>${textWith(page, 'apps.organization', { name: html`<bdi>${organization.name}</bdi>` })}</small>`}
      ${!organization && where && html`<small>${where}</small>`}
      <small>${allowed.join(' · ')}</small>
      <small> ${textWith(page, 'apps.period', { from: time(page, app.createdAt, true), until })} </small>
      ${lastUsedAt && html`<small>${textWith(page, 'apps.lastUsed', { time: time(page, lastUsedAt, true) })}</small>`}
    </span>
    <div class="lk-inline">${revoke}</div>
  </li>`;
}

function appsView(page: Page): Content {
  const { text, apps = [] } = page;
  const toDevice = links(page, ['oauth/device', 'oauthDevice.title']);
  if (apps.length === 0) return [html`<p class="lk-empty">${text('apps.none')}</p>`, toDevice];
  return html`${intro(text('apps.intro'))}
    <ul class="lk-list lk-apps">
      ${apps.map((app) => row(page, app))}
    </ul>
    ${toDevice}`;
}

export const appViews: Record<'apps', PageView> = { apps: { area: 'account', render: appsView } };

export const appStyles = `
.lk-app-name {
  display: -webkit-inline-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; max-width: 100%; max-height: 3em;
  overflow: hidden; vertical-align: bottom;
}
.lk-apps .lk-row > .lk-what { flex-basis: 16rem; }
.lk-apps .lk-question { max-height: 5.2em; overflow: hidden; }
`;
