import { links } from './forms.js';
import { html, type Content } from './html.js';
import type { Page } from './page.js';

// What the pages that a mailed link opens have in common.

/** For a form that logs in as `name`. It shows only if that would log another account out. */
export function switchWarning({ account, text, url }: Page, name: string): Content {
  if (!account || [account.username, account.email].includes(name)) return undefined;
  return html`<p class="lk-message lk-pending" role="note">
    ${text('link.switch', { current: account.username, name })}
    <a href="${url('')}">${text('link.stay', { current: account.username })}</a>
  </p>`;
}

/** A new link would not help, so the page offers no form that asks for one. */
export const isSuspended = ({ error }: Page): boolean =>
  error?.code === 'ACCOUNT_SUSPENDED' || error?.reason === 'suspended';

/** A member has no use for the login page. */
export const wayBack = (page: Page): Content =>
  links(page, page.account ? ['', 'account.back'] : ['login', 'login.title']);

export const homeLink = ({ homeUrl, text }: Page): Content =>
  html`<p class="lk-links"><a href="${homeUrl}">${text('problem.home')}</a></p>`;
