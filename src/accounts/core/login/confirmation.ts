import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountEvents } from '../account/account-events.js';
import { toPublic, type StoredAccount } from '../account/account.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { ConfirmationMethod, Factor } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { optional, secret, type Fields } from '../input/fields.js';
import { isSafeMethod, proofOf, SessionRequest, Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { Admission } from './admission.js';
import { checkOneOf, factorInput, factorsOf } from './factors.js';
import { MAILED_CODE, MailedConfirmation } from './mailed-confirmation.js';
import { noteConfirmation } from './proof.js';

/** How recent a confirmation has to be for the risky steps of the account routes. */
const OWN_STEPS_WITHIN = 600_000;

/** A limit, an outage, bad input or a session that has ended says nothing of the proof. */
const isWrongProof = (error: unknown): error is LatchkeyError =>
  error instanceof LatchkeyError && [401, 403].includes(error.getStatus()) && error.code !== 'LOGIN_REQUIRED';

export const confirmInput = { currentPassword: optional(secret), ...factorInput };

/** Answers one question for every risky step: has this member been proven recently? */
@Injectable()
export class Confirmation {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly admission: Admission,
    private readonly mailed: MailedConfirmation,
    private readonly urls: AccountUrls,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {
    sessions.listen({
      recentLogin: (request, maxAge, mayRedirect) => {
        // A user whom the app's own guard has set was not proven by this session.
        const { userId = request.meta?.userId } = request.principal ?? {};
        if (userId === undefined || userId !== request.meta?.userId) throw texts.refuse('CONFIRMATION_REQUIRED');
        this.require(request, maxAge, mayRedirect);
      },
    });
  }

  /** Throws unless the session was confirmed within `maxAge`. A browser is sent to confirm, and back. */
  require(request = SessionRequest.require(), maxAge = OWN_STEPS_WITHIN, mayRedirect = true): void {
    this.admission.refuseActor(request);
    const { confirmedAt } = proofOf(request.useMeta());
    if (confirmedAt && this.sessions.clock.now() - confirmedAt <= maxAge) {
      if (!isSafeMethod(request.req)) this.requireDevice(request, mayRedirect);
      return;
    }
    const url =
      mayRedirect && this.settings.routes && this.urls.path('confirm', { returnTo: request.pathToComeBackTo });
    throw this.texts.refuse('CONFIRMATION_REQUIRED', { status: url ? request.redirectBrowser(url) : undefined });
  }

  /** For a step that would outlast the few minutes in which a copy of a bound session's cookies works. */
  requireDevice(request = SessionRequest.current(), mayRedirect = true): void {
    const status = request?.demandDeviceSignature(mayRedirect);
    if (status) throw this.texts.refuse('DEVICE_SIGNATURE_REQUIRED', { status });
  }

  /** For what is beyond the organization that a session may be confined to. */
  requireUnconfined(request: SessionRequest | undefined, mayRedirect = true): void {
    if (request?.confinedTo !== undefined) this.require(request, -1, mayRedirect);
  }

  /** A mailbox is the weakest proof, so it counts only for an account that has no other. */
  async methodsOf(account: StoredAccount): Promise<(ConfirmationMethod | Factor)[]> {
    const methods: (ConfirmationMethod | Factor)[] = [];
    for (const hooks of this.features.hooks) methods.push(...((await hooks.confirmationMethods?.(account)) ?? []));
    methods.push(...(await factorsOf(this.features, account, this.db)));
    return methods.length > 0 ? methods : [this.mailed.methodFor(account)];
  }

  async mailCode(account: StoredAccount): Promise<void> {
    this.admission.refuseActor(SessionRequest.current());
    const methods = await this.methodsOf(account);
    if (!methods.some(({ name }) => name === MAILED_CODE)) throw this.texts.refuse('MAILED_CODE_NOT_OFFERED');
    await this.mailed.send(account);
  }

  async confirm(account: StoredAccount, input: Fields<typeof confirmInput>): Promise<void> {
    const request = SessionRequest.require();
    this.admission.refuseActor(request);
    const { name: method } = await this.recordIfWrong(
      account,
      checkOneOf(await this.methodsOf(account), input, this.texts),
    );
    await this.events.report('confirmed', { account: toPublic(account) }, { method });
    await noteConfirmation(request, this.sessions.clock.now());
  }

  /** A wrong proof by someone who is signed in is the sign of a stolen session. */
  recordIfWrong<T>({ id }: StoredAccount, check: Promise<T>): Promise<T> {
    return check.catch(async (error: unknown) => {
      if (isWrongProof(error) && SessionRequest.current()?.actorId === undefined)
        await this.events.record({ type: 'confirmationFailed', accountId: id, facts: { reason: error.code } });
      throw error;
    });
  }
}
