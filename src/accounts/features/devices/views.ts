import type { Feature } from '../../core/feature.js';
import { form, hiddenFields, intro, submit } from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { currentPasswordField, ownerField } from '../password/password-fields.js';
import type { Device } from './devices.js';
import { notMeSetting, notMeViews } from './not-me-views.js';

export function nameOfDevice({ text, subject, deviceName }: Page, { actorId, userAgent }: Device): string {
  if (actorId === undefined) return deviceName?.(userAgent) ?? '';
  return subject ? text('sessions.supportAs', { username: subject.username }) : text('sessions.support');
}

export function describeDevice(page: Page, device: Device): Html {
  const lastUsed = textWith(page, 'sessions.lastUsed', { time: time(page, device.lastUsedAt, true) });
  return html`<span class="lk-what">
    <strong>${nameOfDevice(page, device)}</strong>
    ${device.current && html`<span class="lk-badge lk-active">${page.text('sessions.current')}</span>`}
    ${device.remembered && html`<span class="lk-badge">${page.text('sessions.remembered')}</span>`}
    ${device.deviceBound && html`<span class="lk-badge">${page.text('sessions.bound')}</span>`}
    <small>${lastUsed}${device.address && ` · ${device.address}`}</small>
  </span>`;
}

export function devicePageLinks(page: Page, route: string, next: string | null | undefined): Content {
  const { text, url, deviceCursors } = page;
  if (!deviceCursors && !next) return undefined;
  return html`<p class="lk-links">
    ${deviceCursors && html`<a href="${url(route, { after: deviceCursors.previous })}" rel="prev">${text('sessions.previous')}</a>`}
    ${next && html`<a href="${url(route, { after: next })}" rel="next">${text('sessions.more')}</a>`}
  </p>`;
}

function revokeForm(page: Page, others: Device[]): Html {
  const after = page.deviceCursors?.current;
  // A choice is lost on the way to another page, and must not turn into "all others" unseen.
  const isPaged = Boolean(after ?? page.nextDevices);
  const chosen = page.values.handle ?? (isPaged ? undefined : '');
  const option = (handle: string, content: Content): Html =>
    html`<label class="lk-row">
      <input type="radio" name="handle" value="${handle}" ${chosen === handle && 'checked'} />
      ${content}
    </label>`;
  return form(page, 'sessions/revoke', [
    hiddenFields({ after, mustChoose: isPaged ? '1' : undefined }),
    html`<fieldset>
      <legend>${page.text('sessions.choose')}</legend>
      ${others.map((device) => option(device.handle, describeDevice(page, device)))}
      ${option('', html`<strong>${page.text('sessions.allOthers')}</strong>`)}
    </fieldset>`,
    devicePageLinks(page, 'sessions', page.nextDevices),
    ownerField(page.account?.username),
    currentPasswordField(page),
    submit(page, 'sessions.submit'),
  ]);
}

function render(page: Page): Content {
  const { devices = [] } = page;
  const others = devices.filter(({ current }) => !current);
  return [
    devices.map((device) => device.current && html`<div class="lk-row">${describeDevice(page, device)}</div>`),
    html`<section>${others.length > 0 ? revokeForm(page, others) : intro(page.text('sessions.alone'))}</section>`,
    notMeSetting(page),
  ];
}

export const views: Record<'sessions' | keyof typeof notMeViews, PageView> = {
  sessions: { area: 'account', render },
  ...notMeViews,
};

export const sections: Feature['sections'] = {
  accountNavigation: [{ order: 30, view: (page) => navigationLink(page, 'sessions', 'nav.sessions') }],
};
