import type { Account } from '../../core/account/account.js';
import { form, hiddenFields, intro, labelled, submit } from '../../core/web/forms.js';
import { attributes, html, type Attributes, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { utcTime } from '../../core/web/time.js';
import { panel } from './parts.js';
import { stateOf } from './suspension-input.js';

/** The form that suspends an account, or that changes the reason and the end of its suspension. */
export function suspensionPanel(page: Page, account: Account): Content {
  const { id, suspension } = account;
  const { text } = page;
  const { reason, until } = suspension ?? {};
  // The page's values also come from its URL, and a link must not put words into the form.
  const typed = page.error?.code === 'INVALID_INPUT' ? page.values : {};
  const stored = { reason: reason ?? undefined, until: until?.toISOString().slice(0, 16) };
  const field = (name: 'reason' | 'until', own: Attributes): Html =>
    labelled(
      page,
      { name, label: text(`adminAccount.${name}`), hint: text(`adminAccount.${name}Hint`), scope: page.name },
      (common) => html`<input ${attributes({ ...common, ...own, value: typed[name] ?? stored[name] })} />`,
    );
  return panel(text('adminAccount.suspension'), [
    until && intro(text('adminAccount.suspendedUntil', { until: utcTime(page, until) })),
    form(page, `admin/${id}/suspend`, [
      hiddenFields({ shownState: stateOf(account) }),
      field('reason', { type: 'text', dir: 'auto', autocomplete: 'off' }),
      field('until', { type: 'datetime-local' }),
      suspension ? submit(page, 'adminAccount.saveSuspension', 'plain') : submit(page, 'admin.suspend', 'danger'),
    ]),
  ]);
}
