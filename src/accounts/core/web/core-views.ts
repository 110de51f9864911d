import { MAILED_CODE } from '../login/mailed-confirmation.js';
import { codeField, divider, form, intro, submit } from './forms.js';
import { html, type Content } from './html.js';
import type { CorePageName, Page } from './page.js';
import type { PageView } from './view.js';

export const loginContent: PageView['render'] = (page, sections) => {
  const [main, others] = [html`${sections('login')}`, html`${sections('loginWays')}`];
  return [
    main,
    main.text && others.text && divider(page.text('login.or')),
    others.text && html`<div class="lk-ways">${others}</div>`,
    html`<p class="lk-links">${sections('loginLinks')}</p>`,
  ];
};

export const coreViews = {
  login: { render: loginContent },

  prompt: {
    render(page, sections) {
      const { account, text, url } = page;
      const content = account
        ? html`<p>${text('prompt.signedInAs')} <a href="${url('')}" dir="auto">${account.username}</a></p>
            ${form(page, 'logout', submit(page, 'logout.submit', 'plain'))}`
        : loginContent(page, sections);
      return html`<div class="latchkey lk-prompt ${account ? 'lk-signed-in' : 'lk-guest'}">${content}</div>`;
    },
  },

  logout: { area: 'account', render: (page) => form(page, 'logout', submit(page, 'logout.submit')) },

  // `returnTo` may be the page that asks for the confirmation, so it is no way out. A pending login has its own.
  confirm: {
    area: 'account',
    focus: true,
    render: ({ account, text, url }, sections) => [
      account && intro(text('confirm.intro')),
      sections('confirm'),
      account && html`<p class="lk-links"><a href="${url('')}">${text('account.back')}</a></p>`,
    ],
  },

  problem: {
    area: 'account',
    render: ({ account, homeUrl, text, url }) =>
      html`<p class="lk-links">
        <a href="${homeUrl}">${text('problem.home')}</a>
        <a href="${url(account ? '' : 'login')}">${text(account ? 'account.title' : 'login.title')}</a>
      </p>`,
  },
} satisfies Record<CorePageName, PageView>;

export function mailedCodeSection(page: Page): Content {
  if (!page.methods?.includes(MAILED_CODE)) return undefined;
  const isSent = page.notice !== undefined || page.errors.code !== undefined;
  const codeForm = form(page, 'confirm', [codeField(page), submit(page, 'confirm.submit')]);
  const sendForm = form(page, 'confirm/email', submit(page, 'confirm.sendCode', isSent ? 'plain' : 'primary'));
  // The mail links to this page, so the field for the code is there from the start.
  return [
    intro(page.text('confirm.byMail', { email: page.owner?.email ?? '' })),
    isSent ? codeForm : sendForm,
    html`<section>${isSent ? sendForm : codeForm}</section>`,
  ];
}
