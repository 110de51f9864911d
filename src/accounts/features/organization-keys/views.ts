import { intro, section } from '../../core/web/forms.js';
import type { PageView } from '../../core/web/view.js';
import { createdContent, keysContent, type KeyWords } from '../api-keys/views.js';
import { actionOf, inOrganization, linkOf } from '../organizations/parts.js';

const words: KeyWords = {
  tickHint: 'organizationKeys.tickHint',
  noPermissions: 'organizationKeys.noPermissions',
  back: 'organizationKeyCreated.back',
};

export const views: Record<'organizationKeys' | 'organizationKeyCreated', PageView> = {
  organizationKeys: inOrganization('keys', (page) => [
    intro(page.text('organizationKeys.intro')),
    keysContent(page, actionOf(page, 'keys'), words),
  ]),
  organizationKeyCreated: inOrganization('keys', (page) =>
    section(page.text('organizationKeyCreated.title'), createdContent(page, linkOf(page, 'keys'), words)),
  ),
};
