import type { Content } from './html.js';
import type { Page, PageData, PageName } from './page.js';

/** The places on pages where features add content. */
export type Slot =
  /** Links, made with `navigationLink()`: in the header, and beside the pages of each area. */
  | 'navigation'
  | 'accountNavigation'
  | 'adminNavigation'
  /** Above the content of every page, also inside an app's own layout. */
  | 'banner'
  /** The login page's form, its buttons for other ways to log in, and its links. */
  | 'login'
  | 'loginWays'
  | 'loginLinks'
  | 'register'
  | 'confirm'
  | 'secondFactor'
  /** The account area's pages: profile, security, and export and closing. */
  | 'account'
  | 'security'
  | 'data'
  /** Above the form that deletes an account. On the admin's page that is `page.subject`. */
  | 'closing'
  /** The admin's page of one account, which is `page.subject`. */
  | 'adminAccount'
  | 'adminActions';

export interface Section {
  /** Lower comes first. */
  readonly order: number;
  readonly view: (page: Page) => Content;
}

/** Gives the sections of a slot. They see the page with `data` added. */
export type Sections = (slot: Slot, data?: PageData & Partial<Pick<Page, 'hidden'>>) => Content;

/** The built-in content of one page. */
export interface PageView {
  readonly render: (page: Page, sections: Sections) => Content;
  /** Default: the width of a form. A page in an area has that area's width. */
  readonly width?: 'medium' | 'wide';
  /** Frames the page with that area's navigation. */
  readonly area?: 'account' | 'admin';
  /** The page whose link in the area's navigation is marked, if this one has no link of its own. */
  readonly parent?: PageName;
  /** Whether the first empty field gets the focus. Default: on a page with the width of a form. */
  readonly focus?: boolean;
  /** No page may frame it, whatever the app's own policy or layout allows, as one click on it gives access away. */
  readonly refusesFrames?: boolean;
  /** In place of the text `<page>.title`. */
  readonly title?: (page: Page) => string | undefined;
}
