import type { Feature } from '../../core/feature.js';
import { form, setting, submit } from '../../core/web/forms.js';
import type { Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';

const exportSection = (page: Page): Html =>
  setting(
    page.text('export.heading'),
    page.text('export.intro'),
    form(page, 'export', submit(page, 'export.submit', 'plain'), 'lk-inline'),
  );

export const sections: Feature['sections'] = { data: [{ order: 10, view: exportSection }] };
