import { intro } from '../../core/web/forms.js';
import type { PageView } from '../../core/web/view.js';
import { createdContent, keysContent } from '../api-keys/views.js';
import { actionOf, inOrganization, linkOf } from '../organizations/parts.js';

export const views: Record<'organizationKeys' | 'organizationKeyCreated', PageView> = {
  organizationKeys: inOrganization('keys', (page) => [
    intro(page.text('organizationKeys.intro')),
    keysContent(page, actionOf(page, 'keys')),
  ]),
  organizationKeyCreated: inOrganization('keys', (page) => createdContent(page, linkOf(page, 'keys'))),
};
