import type { Feature } from '../../core/feature.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { intro } from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { emptyNote } from '../admin/parts.js';
import { MAX_LISTED, type FailedMail } from './queue-rows.js';

function failedMail(page: Page): Content {
  const { text, title, failedMail: mails = [] } = page;
  if (mails.length === 0) return emptyNote(text('failedMail.none'));
  const columns: Column<FailedMail>[] = [
    { label: text('field.email'), cell: ({ to }) => html`<bdi>${to ?? '?'}</bdi>` },
    { label: text('failedMail.kind'), cell: ({ kind }) => kind },
    { label: text('failedMail.failedAt'), cell: ({ failedAt }) => time(page, failedAt, true) },
    { label: text('failedMail.reason'), cell: ({ reason }) => reason ?? '?' },
    {
      label: text('failedMail.nextTry'),
      cell: ({ nextTryAt }) => (nextTryAt ? time(page, nextTryAt, true) : text('failedMail.givenUp')),
    },
  ];
  return [mails.length === MAX_LISTED && intro(text('failedMail.latest')), dataTable(title, columns, mails)];
}

export const views: Record<'failedMail', PageView> = { failedMail: { area: 'admin', render: failedMail } };

export const sections: Feature['sections'] = {
  adminNavigation: [
    { order: 40, view: (page) => navigationLink(page, 'failedMail', 'failedMail.title', 'admin/mail') },
  ],
};
