import type { Account } from '../account/account.js';
import type { Contributed } from '../contributions.js';
import type { LinkInfo } from '../mail/link-info.js';
import type { TextKey } from '../texts/texts.js';

export type CorePageName = 'login' | 'logout' | 'confirm' | 'problem' | 'prompt';

/** `problem` is any refusal that has no form, and `prompt` the box of `loginPrompt()`. */
export type PageName = CorePageName | keyof Contributed<'views'>;

/** What a route gives its page. Its `errors` are added to those of a refused form. */
export type PageData = Partial<
  Pick<Page, 'barred' | 'errors' | 'link' | 'methods' | 'owner' | 'subject' | 'values' | 'notice'>
> &
  Contributed<'pageData'>;

/** What a view or a layout is given. Every string is plain text: pass it through `escape`. */
export interface Page extends Contributed<'pageData'> {
  readonly name: PageName;
  readonly title: string;
  readonly siteName: string;
  /** Who is signed in. */
  readonly account: Account | undefined;
  /** What has just been done. */
  readonly notice: string | undefined;
  /** Why the form was refused. Some errors have a `reason`, or a technical `detail` in English, as their JSON has. */
  readonly error: { code: string; message: string; reason?: string; detail?: string } | undefined;
  readonly errors: Readonly<Record<string, string>>;
  /** The fields of the query and of the refused form, without passwords. */
  readonly values: Readonly<Record<string, string>>;
  /** Put these into each form that posts: `_csrf` and `returnTo`, where they apply. */
  readonly hidden: Readonly<Record<string, string>>;
  /** Put this into a form as `_form`, and it is treated as Latchkey's own forms are. */
  readonly formId?: string;
  readonly options: {
    registration: 'open' | 'approval' | 'closed';
    verifyEmail: boolean;
    /** `false` on a site without usernames. */ username?: boolean;
  } & Contributed<'pageOptions'>;
  /** For someone who acts as the member: the routes that would refuse their post, and a sentence that says so. */
  readonly barred?: { readonly has: (route: string) => boolean; readonly note: string };
  /** On `verify` and `reset`. */
  readonly link?: LinkInfo;
  /** On `confirm`: the ways that this account has. */
  readonly methods?: readonly string[];
  /** On `confirm` and the pages of a second factor: whose account it is. They may not be signed in yet. */
  readonly owner?: Account;
  /** On the admin's page of one account: that account. */
  readonly subject?: Account;
  /** The adapter's request, for what a layout needs of it, such as a cookie or a CSP nonce. */
  readonly request: unknown;
  /** As `AccountsService.loginPrompt()`, which a layout that is a provider cannot inject. It gives HTML. */
  readonly loginPrompt: (options?: { returnTo?: string }) => string;
  /** The app's front page. */
  readonly homeUrl: string;
  /** The URL of an account route, such as `'login'`, `'style.css'`, or `''` for the account page. */
  readonly url: (route: string, query?: Record<string, string | undefined>) => string;
  readonly text: (key: TextKey, placeholders?: Record<string, string | number>) => string;
  /** Translates a label of the app's own, by the key `label.<label>` of `texts`. */
  readonly label: (label: string) => string;
  readonly escape: (text: string) => string;
}

/** Gives the HTML of a page's content. `standard` is that of the built-in view, to add to or to ignore. */
export type View = (page: Page, standard: string) => string;

/** Gives the whole document around `content`, which is HTML. */
export type Layout = (page: Page, content: string) => string | Promise<string>;
