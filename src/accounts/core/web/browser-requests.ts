import { Injectable } from '@nestjs/common';
import { hasCode, LatchkeyError } from '../../../errors.js';
import { Features } from '../feature-registry.js';
import { writeGuestNote } from '../login/notes.js';
import { pathOf, queryField, wantsPage, type SessionRequest } from '../session-port.js';
import { formIdOf } from './form-id.js';
import { FormReceipts, type Submission } from './form-receipts.js';
import { FormResults, refusalIn, RESULT_PARAMETERS, storedRefusal, type Draft } from './form-results.js';
import { OwnAddresses, withQuery } from './own-addresses.js';
import { belongsInForm, PageReplies } from './page-replies.js';
import { inputOf, type Call, type Outcome, type Route } from './route.js';
import { RouteRunner } from './route-runner.js';
import { MAX_TEXT } from '../input/fields.js';
import { GuestLimit } from '../throttle/guest-limit.js';
import { returnAddress } from './return-address.js';

const NO_EARLIER_RESULT = Object.fromEntries([...RESULT_PARAMETERS, 'notice'].map((name) => [name, undefined]));

/** A text that is too long stays so. The longest that is taken is a `returnTo`. */
const shortened = (value: unknown): unknown => (typeof value === 'string' ? value.slice(0, 2 * MAX_TEXT + 1) : value);

const isRedirect = (error: unknown): error is LatchkeyError =>
  error instanceof LatchkeyError && error.getStatus() < 400;

/** A refusal's form is made anew at each visit, so its address must keep out whoever is no longer an admin. */
const guardsAsMuch = (page: Route, posted: Route): boolean => posted.access !== 'admin' || page.access === 'admin';

/**
 * Runs a route for a browser. A form with an id always ends in a redirect, and what it has to show is kept for the
 * address that follows. An app's own form is answered with that page at once.
 */
@Injectable()
export class BrowserRequests {
  constructor(
    private readonly features: Features,
    private readonly runner: RouteRunner,
    private readonly receipts: FormReceipts,
    private readonly guests: GuestLimit,
    private readonly results: FormResults,
    private readonly addresses: OwnAddresses,
    private readonly replies: PageReplies,
  ) {}

  async answer(route: Route, request: SessionRequest, response: unknown): Promise<void> {
    const isPost = route.method === 'POST';
    const draft = isPost ? undefined : await this.results.find(request, 'draft');
    // The page is then made as if it answered the post.
    if (draft) request.appRequest.body = draft.fields;
    const call = this.runner.callOf(request);
    const posted = draft && this.features.routes.find(({ method, path }) => method === 'POST' && path === draft.route);
    const refusal = draft && refusalIn(draft);
    if (posted && refusal && guardsAsMuch(route, posted))
      return this.replies.showRefusal(posted, { ...call, params: draft.params }, response, refusal);

    let outcome: Outcome;
    try {
      outcome = await (isPost ? this.receipts.once(request, () => this.submit(route, call)) : this.visit(route, call));
    } catch (error) {
      if (!belongsInForm(error, request)) throw error;
      return this.replies.showRefusal(route, call, response, error);
    }
    const hasConfirmed = draft && queryField(request.req, 'notice') === 'confirmed';
    await this.replies.show(hasConfirmed ? { ...outcome, notice: 'sendAgain' } : outcome, call, response);
  }

  /** Where a post that needs a login leads. The page to come back to must not repeat what it said of an earlier step. */
  loginAfterPost(request: SessionRequest): string {
    const login = request.redirectTarget;
    const query = new URLSearchParams(login.split('?')[1]);
    const [back, notice] = [query.get('returnTo') ?? undefined, formIdOf(request) && 'notDone'];
    const returnTo = this.addresses.isPage(back) ? withQuery(back, { ...NO_EARLIER_RESULT, notice }) : back;
    if (!login.startsWith('/') || (returnTo === back && !notice)) return login;
    const why = notice && request.lacksDeviceProof ? 'deviceUnconfirmed' : notice;
    return withQuery(login, { returnTo, ...(this.addresses.isPage(login) && !query.has('notice') && { notice: why }) });
  }

  /** Gives `false`, and does not answer, unless the post repeats an earlier one. */
  async answerRepeat(request: SessionRequest, response: unknown): Promise<boolean> {
    const outcome = await this.receipts.earlierOutcome(request);
    if (outcome) await this.replies.show(outcome, this.runner.callOf(request), response);
    return outcome !== undefined;
  }

  private async visit(route: Route, call: Call): Promise<Outcome> {
    const { request, values } = call;
    const shown = await this.results.find(request, 'shown');
    if (shown) return shown;
    const outcome = await this.runner.run(route, call);
    // An app's form for a link has no id, so only a session can show that a second click is the same browser's.
    const isLink = 'page' in outcome && values.token && 'token' in inputOf(route, call.use) && wantsPage(request.req);
    // A visit from a mail brings no Strict cookie, and a new one would replace it.
    if (isLink && !request.meta && !request.cookies.areStrict) await writeGuestNote('openedLink', '1');
    return queryField(request.req, 'shown') === undefined ? outcome : { ...outcome, notice: 'noLongerShown' };
  }

  private async submit(route: Route, call: Call): Promise<Submission> {
    const { request } = call;
    const before = request.meta?.handle;
    let outcome: Outcome;
    try {
      // The JSON answer may hold what is not to be stored.
      outcome = { ...(await this.runner.run(route, call)), json: undefined };
    } catch (error) {
      // A login that now waits for its second factor has done its step, and redirects by an error.
      if (!isRedirect(error) || request.meta?.handle === before) return this.refuse(route, call, error);
      outcome = { to: request.redirectTarget };
    }
    if ('fileName' in outcome) return { outcome };
    // A repeat is given the session's id, so a new session has to be stored by then.
    await request.save();
    const shown = 'page' in outcome && formIdOf(request) && (await this.results.keep(request, 'shown', outcome));
    return { outcome: shown ? { to: withQuery(this.pageOf(route, call), { shown }) } : outcome, kind: 'done' };
  }

  private async refuse(route: Route, call: Call, error: unknown): Promise<Submission> {
    const { request, urls } = call;
    if (isRedirect(error) && error.code === 'CONFIRMATION_REQUIRED' && this.isFromOurPage(request)) {
      const returnTo = (await this.keepDraft(route, call)) ?? this.pageOf(route, call);
      return { outcome: { to: urls.path('confirm', { returnTo }) } };
    }
    // The browser is to send this very form again.
    if (isRedirect(error) && error.code === 'DEVICE_SIGNATURE_REQUIRED') throw error;
    // Loading the session may have replaced its id, which a second click would otherwise miss.
    if (isRedirect(error) && request.issuedCookies) return { outcome: { to: request.redirectTarget }, kind: 'refused' };
    const to = formIdOf(request) && belongsInForm(error, request) && (await this.keepDraft(route, call, error));
    if (!to) throw error;
    return { outcome: { to }, kind: 'refused' };
  }

  /** Gives the address at which the form comes back with its input. */
  private async keepDraft(route: Route, call: Call, error?: LatchkeyError): Promise<string | undefined> {
    const { request, params } = call;
    if (!this.guests.admitsDraft(request)) return undefined;
    const names = [...this.runner.shownFields, 'returnTo'];
    const sent = Object.entries(Object(request.appRequest.body) as object).filter(([name]) => names.includes(name));
    const fields = hasCode(error, 'OTHER_ACCOUNT')
      ? {}
      : Object.fromEntries(sent.map(([name, value]) => [name, shortened(value)]));
    const result: Draft = { route: route.path, params: { ...params }, fields, refusal: error && storedRefusal(error) };
    const draft = await this.results.keep(request, 'draft', result);
    return draft && withQuery(this.pageOf(route, call), { draft });
  }

  private isFromOurPage(request: SessionRequest): boolean {
    const from = request.pathToComeBackTo;
    return from === undefined || this.addresses.isPage(from) || this.addresses.routeAt(from, 'POST') !== undefined;
  }

  /** Where the result of a post is shown. Once that has expired, this page shows what it always does. */
  private pageOf(route: Route, { request, session, urls, use, values }: Call): string {
    const from = request.pathToComeBackTo;
    const isOpen = (address: string): boolean => {
      const page = this.addresses.routeAt(address, 'GET');
      return (
        page !== undefined && guardsAsMuch(page, route) && (page.access === 'anyone' || session.userId !== undefined)
      );
    };
    if (this.addresses.isPage(from) && isOpen(from)) return withQuery(from, NO_EARLIER_RESULT);
    const own = this.addresses.formOf(route, pathOf(request.req));
    const query = Object.keys(route.form ? inputOf(route.form, use) : {}).map((name) => [name, values[name]] as const);
    const returnTo = returnAddress(session);
    return withQuery(isOpen(own) ? own : urls.path('login'), { ...Object.fromEntries(query), returnTo });
  }
}
