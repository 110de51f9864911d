import type { Content } from './html.js';
import type { Page } from './page.js';

/** The places on pages where features add content. */
export type Slot = 'navigation' | 'login' | 'loginLinks' | 'confirm' | 'account';

export interface Section {
  /** Lower comes first. */
  readonly order: number;
  readonly view: (page: Page) => Content;
}

/** The built-in content of one page. */
export interface PageView {
  readonly render: (page: Page, sections: (slot: Slot) => Content) => Content;
  /** Default: the width of a form. */
  readonly width?: 'medium' | 'wide';
}
