import type { HttpSession } from '../../http/http-session.js';
import type { AccountUrls } from '../account-urls.js';
import type { Account } from '../account.js';
import type { AccountsService } from '../accounts.service.js';
import type { AccountSettings } from '../accounts.settings.js';
import type { PageName } from '../pages/page.js';
import type { PageData } from '../pages/pages.js';
import type { TextKey, Texts } from '../texts/texts.js';

export type Notice = TextKey extends infer Key ? (Key extends `notice.${infer Name}` ? Name : never) : never;

/** One request to an account route. */
export interface Call {
  readonly accounts: AccountsService;
  readonly session: HttpSession;
  readonly settings: AccountSettings;
  readonly urls: AccountUrls;
  readonly texts: Texts;
  /** Unchecked, and so typed to fit any method of the service, each of which checks its input. */
  readonly body: never;
  /** The text fields of the query and the body, without passwords. */
  readonly values: Record<string, string>;
  /** The `:id` in the path. */
  readonly id: string;
  /** Throws for a guest. */
  readonly self: () => Promise<Account>;
}

interface Described {
  /** Relative to the option `path`. */
  readonly path: string;
  readonly access: 'anyone' | 'member' | 'admin';
  readonly summary: string;
  /** Of the body or the query, for OpenAPI. A `?` at the end marks an optional one. */
  readonly fields?: readonly string[];
  /** The shape of the JSON answer, for OpenAPI. Default: a message. */
  readonly gives?: 'profile' | 'account' | 'accounts' | 'devices' | 'link' | 'status';
}

/** A `GET`. It changes nothing. */
export interface Screen extends Described {
  readonly page: PageName;
  readonly load?: (call: Call) => Promise<PageData & { json: object }>;
  /** The page that shows a refusal of `load`. Default: `problem`. */
  readonly otherwise?: PageName;
}

export interface Outcome {
  /** Where a browser goes next. */
  readonly to: string;
  readonly notice?: Notice;
  readonly json?: object;
}

/** A `POST`. */
export interface Action extends Described {
  /** The screen whose form posts here, and shows a refusal. */
  readonly screen: Screen;
  /** Default 200. */
  readonly status?: number;
  /** A second click succeeds by itself, so the form needs no receipt. */
  readonly repeatable?: boolean;
  readonly run: (call: Call) => Promise<Outcome>;
}

export type Route = Screen | Action;

export const profileOf = ({ id, username, email, roles }: Account): object => ({ id, username, email, roles });
