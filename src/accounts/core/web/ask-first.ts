import { sha256 } from '../session-port.js';
import type { TextKey } from '../texts/texts.js';
import { form, hiddenFields, type Look } from './forms.js';
import { attributes, html, type Html } from './html.js';
import type { Page } from './page.js';

interface Question {
  /** Of the button that asks, and of the one that answers. */
  readonly label: TextKey;
  /** Names whom or what the step is about. */
  readonly question: string;
  /** Says what is lost. */
  readonly loss: string;
  /** Tells screen readers which of several such buttons this is. */
  readonly about?: string;
  readonly look?: Look;
  readonly fields?: Record<string, string | undefined>;
}

/** A button for a step that cannot be undone. Its question is a popover, which needs no script. */
export function askFirst(page: Page, route: string, given: Question): Html {
  const { label, question, loss, about, look = 'plain', fields = {} } = given;
  const id = `lk-ask-${sha256(JSON.stringify([route, fields])).slice(0, 8)}`;
  const text = page.text(label);
  const opener = { class: `lk-button lk-${look}`, popovertarget: id, 'aria-label': about && `${text}: ${about}` };
  const answers = html`${hiddenFields(fields)}
    <button type="button" class="lk-button lk-plain" popovertarget="${id}" autofocus>
      ${page.text('field.cancel')}
    </button>
    <button type="submit" class="lk-button lk-danger">${text}</button>`;
  return html`<button type="button" ${attributes({ ...opener, disabled: page.barred?.has(route) })}>${text}</button>
    <div
      id="${id}"
      class="lk-ask"
      popover
      role="alertdialog"
      aria-labelledby="${id}-title"
      aria-describedby="${id}-loss"
    >
      <p id="${id}-title" class="lk-question">${question}</p>
      <p id="${id}-loss">${loss}</p>
      ${form(page, route, answers, 'lk-answers')}
    </div>`;
}
