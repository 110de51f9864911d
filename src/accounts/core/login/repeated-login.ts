import type { Account, StoredAccount } from '../account/account.js';
import { SessionRequest, wantsPage } from '../session-port.js';
import { FormReceipts, PLACEHOLDER_NOTICE } from '../web/form-receipts.js';
import { prefersPage } from '../web/replies.js';
import type { Call, Outcome } from '../web/route.js';
import { Gate } from './gate.js';
import { writeGuestNote } from './notes.js';
import { answerLogin } from './login-routes.js';

/**
 * As `answerLogin()`, for a proof that works once. The second click of a double click comes with the old session id
 * and a proof that is spent, so it takes over the session that the first click made.
 */
export async function answerLoginOnce(
  call: Call,
  logIn: () => Promise<Account>,
  afterResume?: (account: StoredAccount) => Promise<void>,
): Promise<Outcome> {
  const { use, request, texts } = call;
  if (!prefersPage(request.req)) return answerLogin(call, logIn);
  // Only a step with a notice leaves a receipt.
  const step = async (): Promise<Outcome> => ({ ...(await answerLogin(call, logIn)), notice: PLACEHOLDER_NOTICE });
  const result = await use(FormReceipts).submit(request, step);
  if (typeof result !== 'string') return { ...result, notice: undefined };
  return answerLogin(call, async () => {
    const account = await use(Gate).resume(request);
    if (!account) throw texts.refuse('LOGIN_REQUIRED');
    await afterResume?.(account);
    return account;
  });
}

/** For the page of a link that signs in. Only a browser that had a session id can show that the first click was its own. */
export async function prepareForRepeat(): Promise<void> {
  const request = SessionRequest.require();
  if (!request.meta && wantsPage(request.req)) await writeGuestNote('openedLink', '1');
}
