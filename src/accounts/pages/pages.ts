import { Inject, Injectable } from '@nestjs/common';
import type { LatchkeyError } from '../../errors.js';
import { isSafeMethod } from '../../http/csrf.js';
import { inContext } from '../../http/find-context.js';
import { sessionOf } from '../../http/http-session.js';
import type { RequestContext } from '../../http/request-context.js';
import { localPath, targetOf } from '../../http/request-facts.js';
import { AccountUrls } from '../account-urls.js';
import { toPublic } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { CurrentAccount } from '../login/current-account.js';
import { detailsOf, isTextKey, Texts } from '../texts/texts.js';
import { adminView } from './admin-view.js';
import { guestViews } from './guest-views.js';
import { escapeHtml, html, type Content } from './html.js';
import { card, standardLayout } from './layout.js';
import { memberViews } from './member-views.js';
import type { Page, PageName } from './page.js';

const VIEWS: Record<PageName, (page: Page) => Content> = { ...guestViews, ...memberViews, admin: adminView };

export type PageData = Partial<Pick<Page, 'link' | 'signUp' | 'devices' | 'results' | 'queue' | 'values' | 'notice'>>;

/** Turns a page's name and data into HTML, through the app's views and layout where it has them. */
@Injectable()
export class Pages {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly current: CurrentAccount,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {}

  async document(context: RequestContext, name: PageName, data: PageData, error?: LatchkeyError): Promise<string> {
    const page = { ...this.blank(context, name), ...data, ...this.explain(error), ...this.visitor(context, name) };
    const { layout = standardLayout } = this.settings.pages;
    return inContext(context, () => layout(page, this.view(page, card(page, VIEWS[name](page)))));
  }

  prompt(context: RequestContext, returnTo: string | undefined): string {
    // A post cannot be come back to.
    const here = isSafeMethod(context.req) ? this.urls.mount + targetOf(context.req) : undefined;
    const visitor = this.visitor(context, 'prompt', localPath(returnTo ?? here) ?? this.urls.home);
    const page = { ...this.blank(context, 'prompt'), ...visitor };
    return inContext(context, () => this.view(page, VIEWS.prompt(page)));
  }

  private view(page: Page, content: Content): string {
    const standard = html`${content}`.text;
    return this.settings.pages.views[page.name]?.(page, standard) ?? standard;
  }

  private visitor(context: RequestContext, name: PageName, back?: string): Pick<Page, 'account' | 'hidden'> {
    const session = sessionOf(context.main);
    try {
      const account = this.current.of(context);
      const { csrf } = context.runtime.settings;
      const returnTo = back ?? session.returnTo('');
      const hidden = { ...(csrf?.token && { _csrf: session.csrfToken() }), ...(returnTo && { returnTo }) };
      return { account: account && toPublic(account), hidden };
    } catch (error) {
      // This page also reports that the session cannot be used.
      if (name === 'problem') return { account: undefined, hidden: {} };
      throw error;
    }
  }

  private explain(error: LatchkeyError | undefined): Pick<Page, 'error' | 'errors'> {
    if (!error) return { error: undefined, errors: {} };
    const { code } = error;
    const { errors = {} } = detailsOf(error);
    const key = `error.${code}`;
    // The message of a refused form also lists its fields, which the page shows beside them.
    const listsFields = code === 'INVALID_INPUT' && Object.keys(errors).length > 0;
    const isOwnText = 'errors' in detailsOf(error) && !listsFields;
    const isComplete = isOwnText || !isTextKey(key);
    return { error: { code, message: isComplete ? error.message : this.texts.say(key) }, errors };
  }

  private blank(context: RequestContext, name: PageName): Omit<Page, 'account' | 'hidden'> {
    const { settings, texts, urls } = this;
    const { siteName, registration, verifyEmail, rememberFor, password } = settings;
    return {
      name,
      title: texts.say(name === 'prompt' ? 'login.title' : `${name}.title`),
      siteName,
      notice: undefined,
      error: undefined,
      errors: {},
      values: {},
      options: { registration, verifyEmail, remember: rememberFor > 0, minPasswordLength: password.minLength },
      request: context.request,
      loginPrompt: ({ returnTo } = {}) => this.prompt(context, returnTo),
      homeUrl: urls.home,
      url: (route, query) => urls.path(route, query),
      text: (key, placeholders) => texts.say(key, placeholders),
      escape: escapeHtml,
    };
  }
}
