import type { Type } from '@nestjs/common';
import type { LatchkeyError } from '../../../errors.js';
import type { Account, StoredAccount } from '../account/account.js';
import type { Fields, Shape } from '../input/fields.js';
import { SessionRequest, type HttpSession } from '../session-port.js';
import type { AccountSettings } from '../settings.js';
import { Texts, type Notice } from '../texts/texts.js';
import { AccountUrls } from './account-urls.js';
import type { PageData, PageName } from './page.js';
import type { Schema } from './schema.js';

/** Gives the app's instance of a service. */
export type Use = <T>(service: Type<T>) => T;

/** One request to an account route. */
export interface Call {
  readonly use: Use;
  readonly request: SessionRequest;
  readonly session: HttpSession;
  readonly settings: AccountSettings;
  readonly urls: AccountUrls;
  readonly texts: Texts;
  /** The text fields of the query and the body, without secrets. */
  readonly values: Record<string, string>;
  /** The parameters in the path. */
  readonly params: Partial<Record<string, string>>;
  /** What a post was refused with, if this call is to show its form again. */
  readonly refusal?: LatchkeyError;
  /** For the route's `refusalPage`. A handler adds to it what it learns before it may be refused. */
  readonly refusalData: PageData;
  /** Throws for a guest. */
  readonly account: () => StoredAccount;
}

export interface Redirect {
  readonly to: string;
  /** An empty page sends the browser on. It then counts as coming from this site, and brings its Strict cookies. */
  readonly viaPage?: boolean;
}

/** A file of JSON, whose pieces are read only as fast as the client takes them. */
export interface Download {
  readonly fileName: string;
  readonly pieces: AsyncIterable<string>;
}

/** A script gets `json`, and a browser is redirected `to` a path or is shown a `page`. Both get a download. */
export type Outcome = { readonly json?: object; readonly notice?: Notice } & (
  Redirect | { readonly page: PageName; readonly data?: PageData } | Download
);

interface Definition<Input extends Shape> {
  readonly access: 'anyone' | 'member' | 'admin';
  readonly summary: string;
  /** Its tag in OpenAPI, in place of that of the account routes. */
  readonly apiTag?: string;
  /** For a post that another site sends, and that proves its origin by other means. */
  readonly skipCsrf?: boolean;
  /** A stop on a browser's way to or from another site. Its redirect is sent whatever the client accepts. */
  readonly alwaysRedirects?: boolean;
  /** A request with a bearer token may use it. */
  readonly takesToken?: boolean;
  /** Someone who acts as the member may use this `POST`. Every other one refuses them. */
  readonly allowsActor?: boolean;
  /** A session that is confined to an organization may use it. Every other route of members asks for a confirmation first. */
  readonly allowsConfined?: boolean;
  /** A form that was shown to another account works too. Every other `POST` refuses it. */
  readonly forAnyAccount?: boolean;
  /** Default: whenever its feature is. */
  readonly isOn?: (settings: AccountSettings) => boolean;
  /** The fields of the body, or of a `GET`'s query. This checks them, types `handle` and describes them in OpenAPI. */
  readonly input?: Input | ((use: Use) => Input);
  /** A body that cannot be read counts as empty, as it does for a route without `input`. */
  readonly takesAnyBody?: boolean;
  /** The JSON answer. Default: the notice as `message`, which is also added where this has such a property. */
  readonly answer?: Schema;
  /** Of the JSON answer. Default 200. */
  readonly status?: number;
  /** The route whose page has the form that posts here. It shows a refusal. */
  readonly form?: Route;
  /** The page that shows a refusal of this route, if it has no `form`. Default: `problem`. */
  readonly refusalPage?: PageName;
  /** Throws to refuse the request before its input is read. */
  readonly precondition?: (call: Call) => unknown;
  readonly handle: (call: Call, input: Fields<Input>) => Outcome | Promise<Outcome>;
}

export interface Route extends Definition<Shape> {
  readonly method: 'GET' | 'POST';
  /** Relative to the option `path`. */
  readonly path: string;
}

const define =
  (method: Route['method']) =>
  <Input extends Shape>(path: string, definition: Definition<Input>): Route =>
    ({ ...definition, method, path }) as Route;

export const get = define('GET');
export const post = define('POST');

/** A page that shows a form and needs no data. */
export const formPage = (page: PageName, access: Route['access'], summary: string): Route =>
  get(page, { access, summary, handle: () => ({ page }) });

export const inputOf = ({ input = {} }: Route, use: Use): Shape => (typeof input === 'function' ? input(use) : input);

export const publicInputOf = (route: Route, use: Use): Shape =>
  Object.fromEntries(Object.entries(inputOf(route, use)).filter(([, { isInternal }]) => !isInternal));

/** The account as the routes of a login give it. */
export const summaryOf = ({ id, username, email, roles, profile }: Account): object => ({
  id,
  username,
  email,
  roles,
  profile,
});
