import { heldLoginOf } from '../login/proof.js';
import { bodyField, randomToken, sha256, type SessionRequest } from '../session-port.js';

// A form's id is `<random>.<mark of the account that it was shown to>`. A guest's mark is empty.

const FORM_ID = '_form';

/** Whose pages the request is shown: the member's, or those of the account whose login is pending. */
export const viewerOf = ({ meta }: SessionRequest): string | undefined => meta?.userId ?? heldLoginOf(meta)?.accountId;

function markOf(request: SessionRequest): string {
  const viewer = viewerOf(request);
  return viewer === undefined ? '' : sha256(viewer).slice(0, 16);
}

export const newFormId = (request: SessionRequest): string => `${randomToken(48)}.${markOf(request)}`;

const taken = new WeakMap<SessionRequest, string>();

/** Takes the id out of the parsed body, so that no route or hook meets it as a field. An app's own form has none. */
export function formIdOf(request: SessionRequest): string | undefined {
  const { appRequest } = request;
  const id = bodyField(appRequest, FORM_ID);
  if (id !== undefined) {
    const { [FORM_ID]: _id, ...fields } = appRequest.body as Record<string, unknown>;
    appRequest.body = fields;
    if (/^[\w-]{48}\.\w{0,16}$/.test(id)) taken.set(request, id);
  }
  return taken.get(request);
}

/** Whether the form is one of ours, and was shown to a member or to a pending login. */
export const wasShownToAccount = (request: SessionRequest): boolean => Boolean(formIdOf(request)?.split('.')[1]);

/** Another account has logged in since the form was shown, as from a second tab. */
export function isForOtherAccount(request: SessionRequest): boolean {
  const [shownTo, now] = [formIdOf(request)?.split('.')[1], markOf(request)];
  return Boolean(shownTo && now) && shownTo !== now;
}
