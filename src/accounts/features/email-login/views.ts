import type { Feature } from '../../core/feature.js';
import {
  checkboxField,
  codeField,
  emailField,
  form,
  hiddenFields,
  intro,
  links,
  submit,
} from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';

const askForm = (page: Page): Content =>
  form(page, 'email-login', [
    emailField(page),
    page.options.remember && checkboxField(page, 'remember', 'field.remember'),
    submit(page, 'emailLogin.submit'),
  ]);

function finish(page: Page): Content {
  const { link, codeSentTo, text, values } = page;
  const route = 'email-login/finish';
  if (link) {
    const name = link.username === link.email ? link.email : `${link.username} (${link.email})`;
    const fields = [hiddenFields({ token: values.token }), submit(page, 'login.submit')];
    return [intro(text('emailLoginFinish.asAccount', { name })), form(page, route, fields)];
  }
  return [
    intro(codeSentTo ? text('emailLoginFinish.intro', { email: codeSentTo }) : text('emailLoginFinish.elsewhere')),
    codeSentTo && form(page, route, [codeField(page), submit(page, 'login.submit')]),
    links(page, ['email-login', 'emailLoginFinish.again']),
  ];
}

export const views: Record<'emailLogin' | 'emailLoginFinish', PageView> = {
  emailLogin: {
    render: (page) => [intro(page.text('emailLogin.intro')), askForm(page), links(page, ['login', 'emailLogin.back'])],
  },
  emailLoginFinish: { render: finish },
};

const askLink = ({ text, url, hidden }: Page): Content =>
  html`<a class="lk-button" href="${url('email-login', { returnTo: hidden.returnTo })}">${text('emailLogin.link')}</a>`;

export const sections: Feature['sections'] = {
  login: [{ order: 50, view: (page) => !page.options.password && askForm(page) }],
  loginWays: [{ order: 30, view: (page) => page.options.password && askLink(page) }],
};
