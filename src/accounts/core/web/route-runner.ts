import { Inject, Injectable } from '@nestjs/common';
import { Background } from '../background.js';
import { Features } from '../feature-registry.js';
import { MAX_TEXT, readFields, type Field } from '../input/fields.js';
import { Admission } from '../login/admission.js';
import { Confirmation } from '../login/confirmation.js';
import { CurrentAccount } from '../login/current-account.js';
import { bodyField, queryField, type SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from './account-urls.js';
import { isForOtherAccount } from './form-id.js';
import { inputOf, type Call, type Outcome, type Route } from './route.js';

/** Checks a request's input and runs its route, whatever kind of answer the client wants. */
@Injectable()
export class RouteRunner {
  private knownFields?: string[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly current: CurrentAccount,
    private readonly admission: Admission,
    private readonly background: Background,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {}

  /** The names of the fields that a page may show again, which are all but the secrets. */
  get shownFields(): readonly string[] {
    const { routes, use } = this.features;
    const fields = (): [string, Field<unknown>][] => routes.flatMap((route) => Object.entries(inputOf(route, use)));
    return (this.knownFields ??= [...new Set(fields().flatMap(([name, { isSecret }]) => (isSecret ? [] : name)))]);
  }

  callOf(request: SessionRequest): Call {
    const { settings, urls, texts, features } = this;
    const { req, appRequest, session } = request;
    const given = this.shownFields.map((name) => [
      name,
      // A text that is too long stays so, and is refused.
      (bodyField(appRequest, name) ?? queryField(req, name))?.slice(0, MAX_TEXT + 1),
    ]);
    return {
      use: features.use,
      request,
      session,
      settings,
      urls,
      texts,
      values: Object.fromEntries(given.filter(([, value]) => value !== undefined)) as Record<string, string>,
      refusalData: {},
      params: (appRequest as { params?: Call['params'] }).params ?? {},
      account: () => {
        const account = request.token ? request.loadedAccount : this.current.of(request);
        if (!account) throw texts.refuse('LOGIN_REQUIRED');
        return account;
      },
    };
  }

  run(route: Route, call: Call): Promise<Outcome> {
    if (route.method === 'GET') return this.handle(route, call);
    return this.background.step(async () => {
      if (isForOtherAccount(call.request) && !route.forAnyAccount) throw this.texts.refuse('OTHER_ACCOUNT');
      if (!route.allowsActor) this.admission.refuseActor(call.request);
      if (route.access === 'admin') call.use(Confirmation).requireDevice();
      return this.handle(route, call);
    });
  }

  private async handle(route: Route, call: Call): Promise<Outcome> {
    if (route.access !== 'anyone' && !route.allowsConfined) call.use(Confirmation).requireUnconfined(call.request);
    await route.precondition?.(call);
    const { request, values } = call;
    const input = inputOf(route, call.use);
    // `values` has no secrets.
    const query = (): object =>
      Object.fromEntries(Object.keys(input).map((name) => [name, values[name] ?? queryField(request.req, name)]));
    const given = route.method === 'POST' ? request.appRequest.body : query();
    const account = route.access === 'anyone' ? undefined : call.account();
    return route.handle(call, await readFields(this.texts, given, input, account));
  }
}
