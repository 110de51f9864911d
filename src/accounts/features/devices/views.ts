import type { Feature } from '../../core/feature.js';
import { form, formatTime, intro, submit } from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { currentPasswordField, ownerField } from '../password/password-fields.js';
import type { Device } from './devices.js';

// The first match counts, as each browser also names those that it descends from.
const BROWSERS = { Edge: /Edg/, Opera: /OPR\//, Firefox: /Firefox|FxiOS/, Chrome: /Chrom|CriOS/, Safari: /Safari/ };
const SYSTEMS = {
  iOS: /iPhone|iPad/,
  Android: /Android/,
  Windows: /Windows/,
  macOS: /Mac OS/,
  ChromeOS: /CrOS/,
  Linux: /Linux/,
};

function nameOf(page: Page, { userAgent = '' }: Device): string {
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (all) => Object.entries(all).find(([, mark]) => mark.test(userAgent))?.[0],
  );
  if (browser && system) return page.text('sessions.device', { browser, system });
  return userAgent.slice(0, 60) || page.text('sessions.unknown');
}

function describe(page: Page, device: Device): Html {
  const lastUsed = page.text('sessions.lastUsed', { time: formatTime(page, device.lastUsedAt, true) });
  return html`<span class="lk-what">
    <strong>${nameOf(page, device)}</strong>
    ${device.current && html`<span class="lk-badge lk-active">${page.text('sessions.current')}</span>`}
    ${device.remembered && html`<span class="lk-badge">${page.text('sessions.remembered')}</span>`}
    <small>${[lastUsed, device.address].filter(Boolean).join(' · ')}</small>
  </span>`;
}

function revokeForm(page: Page, others: Device[]): Html {
  const option = (handle: string, content: Content): Html =>
    html`<label class="lk-row">
      <input type="radio" name="handle" value="${handle}" ${(page.values.handle ?? '') === handle && 'checked'} />
      ${content}
    </label>`;
  return form(page, 'sessions/revoke', [
    html`<fieldset>
      <legend>${page.text('sessions.choose')}</legend>
      ${others.map((device) => option(device.handle, describe(page, device)))}
      ${option('', html`<strong>${page.text('sessions.allOthers')}</strong>`)}
    </fieldset>`,
    ownerField(page.account?.username),
    currentPasswordField(page),
    submit(page, 'sessions.submit'),
  ]);
}

function render(page: Page): Content {
  const { devices = [] } = page;
  const others = devices.filter(({ current }) => !current);
  return [
    devices.map((device) => device.current && html`<div class="lk-row">${describe(page, device)}</div>`),
    html`<section>${others.length > 0 ? revokeForm(page, others) : intro(page.text('sessions.alone'))}</section>`,
  ];
}

export const views: Record<'sessions', PageView> = { sessions: { width: 'medium', render } };

export const sections: Feature['sections'] = {
  navigation: [{ order: 20, view: (page) => navigationLink(page, 'sessions', 'nav.sessions') }],
};
