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
    html`<p class="lk-acting">${textWith(page, 'impersonation.banner', { username })}</p>`,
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

/** The banner is fixed, as an app's layout or `loginPrompt()` may put it anywhere. The page makes room for it. */
export const styles = `
:root:has(.lk-acting) { padding-top: 3.5rem; scroll-padding-top: 4.5rem; }
.latchkey.lk-banner:has(.lk-acting) {
  position: fixed; inset: 0 0 auto; z-index: 2147483647; flex-wrap: nowrap; max-width: none; height: 3.5rem; margin: 0;
  padding: 0 max(.75rem, 50% - 31rem); border-radius: 0; box-shadow: 0 1px 3px #0003;
}
.lk-banner .lk-acting {
  display: -webkit-box; overflow: hidden; -webkit-box-orient: vertical; -webkit-line-clamp: 2;
  font-size: .875rem; line-height: 1.3;
}
.lk-acting + form { flex: none; max-width: 48%; }
.lk-acting + .lk-inline .lk-button { padding-inline: .5rem; line-height: 1.15; white-space: normal; }
.lk-barred { display: contents; }
.lk-barred :is(input, select, button), .lk-button[popovertarget]:disabled { opacity: .5; box-shadow: none; cursor: not-allowed; }
`;
