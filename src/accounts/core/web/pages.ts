import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { isHookTimeout } from '../../../options/hook-deadlines.js';
import { Features } from '../feature-registry.js';
import { asHeldBy, CurrentAccount } from '../login/current-account.js';
import { isSafeMethod, safeAddress, SessionRequest, Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { detailsOf, Texts } from '../texts/texts.js';
import { GuestLimit } from '../throttle/guest-limit.js';
import { AccountUrls } from './account-urls.js';
import { Assets } from './assets.js';
import { newFormId } from './form-id.js';
import { focusFirstField, withBarredNote } from './forms.js';
import { escapeHtml, Html, html, type Content } from './html.js';
import { card, inArea, standardLayout } from './layout.js';
import { needsScript, SCRIPT_ROUTE } from './page-script.js';
import type { Layout, Page, PageData, PageName } from './page.js';
import { onwardAddress } from './return-address.js';
import type { PageView, Slot } from './view.js';

const LONG_REFUSAL = 160;

/** Turns a page's name and data into HTML, through the app's views and layout where it has them. */
@Injectable()
export class Pages {
  private readonly views: Record<PageName, PageView>;
  private readonly options: Page['options'];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly current: CurrentAccount,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
    private readonly assets: Assets,
    private readonly guests: GuestLimit,
  ) {
    const { registration, verifyEmail, username } = settings;
    const options = features.all.map(({ pageOptions }) => pageOptions?.(settings));
    this.options = Object.assign({ registration, verifyEmail, username }, ...options) as Page['options'];
    this.views = Object.assign({}, ...features.all.map(({ views }) => views)) as Record<PageName, PageView>;
  }

  async document(request: SessionRequest, name: PageName, data: PageData, error?: LatchkeyError): Promise<string> {
    const explained = this.explain(error, this.texts.for(request), !isSafeMethod(request.req));
    const errors = { ...(error && data.errors), ...explained.errors };
    // A form's token would store a session, and so may the app's layout.
    const isBare = name === 'problem' && !this.guests.admitsForms(request);
    const visitor = isBare ? { account: undefined, hidden: {} } : this.visitor(request, name);
    const page = { ...this.blank(request, name), ...data, ...explained, errors, ...visitor };
    const account = page.account && request.loadedAccount;
    for (const hooks of this.features.hooks) Object.assign(page, await hooks.pageData?.(name, account, page));
    page.title = this.views[name].title?.(page) ?? page.title;
    const standard: Layout = (_page, content) => this.standardLayout(page, content);
    // After a timeout the app's layout may be what hangs, or wait for the same thing.
    const layout = isBare || isHookTimeout(error) ? standard : (this.settings.pages.layout ?? standard);
    return request.enter(() =>
      layout(page, this.banner(page) + this.withScript(new Html(this.view(page, this.framed(page)))).text),
    );
  }

  refusesFrames(name: PageName): boolean {
    return this.views[name].refusesFrames === true;
  }

  /** The problem page without the session and without any code of the app, for when one of them fails. */
  bareProblem(request: SessionRequest, error: LatchkeyError): string {
    const explained = this.explain(error, this.texts.for(request));
    const page = { ...this.blank(request, 'problem'), ...explained, account: undefined, hidden: {} };
    return this.standardLayout(page, this.framed(page).text);
  }

  /** An account page has the banner already, so the prompt in its layout goes without. */
  prompt(request: SessionRequest, returnTo: string | undefined, withBanner = true): string {
    // A browser cannot be sent back to a post.
    const here = isSafeMethod(request.req) ? request.pathToComeBackTo : undefined;
    const { csrf } = this.sessions.settings;
    const back = safeAddress(returnTo ?? here, csrf ? csrf.trustedOrigins : []);
    const visitor = this.visitor(request, 'prompt', back ?? this.urls.home);
    const page = { ...this.blank(request, 'prompt'), ...visitor };
    return request.enter(() => (withBanner ? this.banner(page) : '') + this.view(page, this.render(page)));
  }

  /** A view by itself, for an app to put into a page of its own. Its forms lead to `returnTo`, if that is given. */
  fragment(request: SessionRequest, name: PageName, data: PageData, returnTo: string | undefined): string {
    const { csrf } = this.sessions.settings;
    const back = safeAddress(returnTo, csrf ? csrf.trustedOrigins : []) ?? '';
    const page = { ...this.blank(request, name), ...data, ...this.visitor(request, name, back) };
    return request.enter(() => this.view(page, this.render(page)));
  }

  private standardLayout(page: Page, content: string): string {
    const { logo, stylesheet } = this.settings.pages;
    const { area } = this.views[page.name];
    // An app's view may have dropped the area's navigation, and its pages must stay within reach.
    const lacksTabs = area && !content.includes('class="lk-tabs"');
    const links = [
      lacksTabs && this.sections(page, `${area}Navigation`),
      this.sections({ ...page, name: area ?? page.name }, 'navigation'),
    ];
    const stylesheets = [page.url('style.css', { v: this.assets.version }), stylesheet];
    return standardLayout(page, { links, stylesheets, logo }, content);
  }

  private banner(page: Page): string {
    const content = html`${this.sections(page, 'banner')}`;
    return content.text && this.withScript(html`<div class="latchkey lk-banner">${content}</div>`).text;
  }

  private framed(page: Page): Html {
    const { width, area, parent = page.name, focus = !width && !area } = this.views[page.name];
    const rendered = withBarredNote(page, this.render(page));
    // On a phone the focus would scroll a long refusal out of view.
    const takesFocus = focus && (page.error?.message.length ?? 0) < LONG_REFUSAL;
    const neutral = this.features.all.flatMap(({ neutralNotices = [] }) => neutralNotices);
    const content = card(page, this.withScript(takesFocus ? focusFirstField(rendered) : rendered), width, neutral);
    if (!area || !page.account) return content;
    return inArea(page, area, this.sections({ ...page, name: parent }, `${area}Navigation`), content);
  }

  /** The script comes with the content, so it works in any layout. A browser runs a module only once. */
  private withScript(content: Html): Html {
    const src = this.urls.path(SCRIPT_ROUTE, { v: this.assets.version });
    if (!needsScript(content.text) || content.text.includes(escapeHtml(src))) return content;
    return html`${content}
      <script type="module" src="${src}"></script>`;
  }

  private render(page: Page): Html {
    return html`${this.views[page.name].render(page, (slot, data) => this.sections({ ...page, ...data }, slot))}`;
  }

  private sections(page: Page, slot: Slot): Content {
    const all = this.features.on.flatMap(({ sections }) => sections?.[slot] ?? []);
    return all.sort((a, b) => a.order - b.order).map(({ view }) => view(page));
  }

  private view(page: Page, { text: standard }: Html): string {
    return this.settings.pages.views[page.name]?.(page, standard) ?? standard;
  }

  private visitor(request: SessionRequest, name: PageName, back?: string): Pick<Page, 'account' | 'hidden'> {
    const { session } = request;
    try {
      const account = this.current.of(request);
      const { csrf } = this.sessions.settings;
      const returnTo = back ?? onwardAddress(request);
      const hidden = { ...(csrf?.token && { _csrf: session.csrfToken() }), ...(returnTo && { returnTo }) };
      return { account: account && asHeldBy(request, account), hidden };
    } catch (error) {
      // This page also reports that the session cannot be used.
      if (name === 'problem') return { account: undefined, hidden: {} };
      throw error;
    }
  }

  private explain(error: LatchkeyError | undefined, texts: Texts, isPost = false): Pick<Page, 'error' | 'errors'> {
    if (!error) return { error: undefined, errors: {} };
    const { code } = error;
    if (isPost && (code === 'ROLE_REQUIRED' || code === 'PERMISSION_REQUIRED'))
      return { error: { code, message: texts.say('problem.notAllowed') }, errors: {} };
    const { errors = {}, reason, detail } = detailsOf(error);
    const key = code === 'SESSION_ENDED' ? 'problem.sessionChanged' : `error.${code}`;
    // The message of a refused form also lists its fields, which the page shows beside them.
    const listsFields = code === 'INVALID_INPUT' && Object.keys(errors).length > 0;
    const isOwnText = 'errors' in detailsOf(error) && !listsFields;
    return {
      error: {
        code,
        message: !isOwnText && texts.has(key) ? texts.say(key) : error.message,
        ...(reason && { reason }),
        ...(detail && { detail }),
      },
      errors,
    };
  }

  private blank(request: SessionRequest, name: PageName): Omit<Page, 'account' | 'hidden'> {
    const { settings, urls } = this;
    const texts = this.texts.for(request);
    return {
      name,
      title: texts.say(name === 'prompt' ? 'login.title' : `${name}.title`),
      siteName: settings.siteName,
      notice: undefined,
      error: undefined,
      errors: {},
      values: {},
      formId: newFormId(request),
      options: { ...this.options },
      request: request.appRequest,
      loginPrompt: ({ returnTo } = {}) => this.prompt(request, returnTo, false),
      homeUrl: urls.home,
      url: (route, query) => urls.path(route, query),
      text: (key, placeholders) => texts.say(key, placeholders),
      label: (label) => texts.label(label),
      escape: escapeHtml,
    };
  }
}
