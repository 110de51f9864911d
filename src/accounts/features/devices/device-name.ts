import type { Texts } from '../../core/texts/texts.js';

/** Real user agents are far shorter, and the parser's patterns are slow on long texts. */
const MAX_PARSED = 512;
const MAX_SHOWN = 60;

/** Gives a function that turns a user agent into a name such as "Firefox on Windows". The parser is loaded only now. */
export async function deviceNamer(texts: Texts): Promise<(userAgent: string | null | undefined) => string> {
  const { default: bowser } = await import('bowser');
  return (userAgent) => {
    if (!userAgent) return texts.say('sessions.unknown');
    const { browser, os } = bowser.parse(userAgent.slice(0, MAX_PARSED));
    if (!browser.name || !os.name) return userAgent.slice(0, MAX_SHOWN);
    return texts.say('sessions.device', { browser: browser.name.slice(0, MAX_SHOWN), system: os.name });
  };
}
