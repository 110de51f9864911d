import { messageOf } from '../../../errors.js';

/** For the log. A relay may quote the mail, and so its `secrets`. */
export function causeOf(error: unknown, secrets: (string | undefined)[]): string {
  const cause = secrets.reduce<string>(
    (text, secret) => (secret ? text.replaceAll(secret, '…') : text),
    messageOf(error),
  );
  // The mail's encoding breaks a token into pieces, which are not found that way.
  const isAboutContent = (Object(error) as { code?: unknown }).code === 'EMESSAGE';
  return JSON.stringify(isAboutContent ? cause.replace(/[\w-]{16,}/g, '…') : cause);
}
