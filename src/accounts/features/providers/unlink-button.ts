import { askFirst } from '../../core/web/ask-first.js';
import type { Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';

export function unlinkButton(page: Page, name: string, provider: string): Html {
  // The button's label names the provider.
  const text: Page['text'] = (key, values) => page.text(key, { provider, ...values });
  return askFirst({ ...page, text }, `providers/${name}/unlink`, {
    label: 'provider.unlink',
    question: text('provider.unlinkQuestion', { username: page.account?.username ?? '' }),
    loss: text('provider.unlinkLoss'),
  });
}
