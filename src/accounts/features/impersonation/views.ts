import type { Feature } from '../../core/feature.js';
import { SessionRequest } from '../../core/session-port.js';
import { form, submit } from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { textWith } from '../../core/web/time.js';

function banner(page: Page): Content {
  if (!page.account || SessionRequest.of(page.request as object)?.actorId === undefined) return undefined;
  const username = html`<strong><bdi>${page.account.username}</bdi></strong>`;
  return [
    html`<p>${textWith(page, 'impersonation.banner', { username })}</p>`,
    form(page, 'impersonation/stop', submit(page, 'impersonation.stop', 'plain'), 'lk-inline'),
  ];
}

function startButton(page: Page): Content {
  const { subject } = page;
  if (!subject || !page.mayImpersonate?.(subject)) return undefined;
  return form(page, `admin/${subject.id}/impersonate`, submit(page, 'impersonation.start', 'plain'), 'lk-inline');
}

export const sections: Feature['sections'] = {
  banner: [{ order: 10, view: banner }],
  adminActions: [{ order: 10, view: startButton }],
};
