import type { Content } from './html.js';
import type { Page, PageData } from './page.js';

/** The places on pages where features add content. */
export type Slot =
  'navigation' | 'login' | 'loginLinks' | 'register' | 'confirm' | 'secondFactor' | 'account' | 'admin' | 'adminRow';

export interface Section {
  /** Lower comes first. */
  readonly order: number;
  readonly view: (page: Page) => Content;
}

/** Gives the sections of a slot. They see the page with `data` added. */
export type Sections = (slot: Slot, data?: PageData) => Content;

/** The built-in content of one page. */
export interface PageView {
  readonly render: (page: Page, sections: Sections) => Content;
  /** Default: the width of a form. */
  readonly width?: 'medium' | 'wide';
}
