import { buttonLink, form, submit } from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { textWith } from '../../core/web/time.js';
import type { ProfileValues } from '../profile/profile-values.js';
import { editingControls } from '../profile/views.js';
import { accountRoute } from './parts.js';

export function profileView(page: Page): Content {
  const { subject, adminFields = {} } = page;
  if (!subject) return undefined;
  const stored = subject.profile as ProfileValues;
  // An admin need not make up what the member has never filled in.
  const fields = Object.entries(adminFields).map(
    ([name, field]) => [name, { ...field, required: field.required && stored[name] !== undefined }] as const,
  );
  const username = html`<strong><bdi>${subject.username}</bdi></strong>`;
  return [
    html`<p class="lk-intro">${textWith(page, 'adminProfile.intro', { username })}</p>`,
    form(page, `admin/${subject.id}/profile`, [
      editingControls(page, Object.fromEntries(fields), stored),
      html`<div class="lk-buttons">
        ${submit(page, 'profile.submit')} ${buttonLink(page, accountRoute(subject.id), 'field.cancel')}
      </div>`,
    ]),
  ];
}
