import type { SessionRequest } from '../../core/session-port.js';
import type { Placeholders, Texts } from '../../core/texts/texts.js';

/** The client writes its own headers. Only names that the parser knows go into the mail, so it cannot plant a link. */
export async function mailValues({ client }: SessionRequest): Promise<(texts: Texts) => Placeholders> {
  const { default: bowser } = await import('bowser');
  const parsed = client.userAgent ? bowser.parse(client.userAgent) : undefined;
  const browser = Object.values(bowser.BROWSER_MAP).find((name) => name === parsed?.browser.name);
  const system = parsed?.os.name;
  return (texts) => ({
    device: browser && system ? texts.say('sessions.device', { browser, system }) : texts.say('sessions.unknown'),
    address: client.address ?? '?',
  });
}
