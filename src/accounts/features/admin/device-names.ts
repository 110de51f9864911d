import type { Texts } from '../../core/texts/texts.js';
import type { Device } from '../devices/devices.js';

/** The parser's patterns are slow on long texts. */
const MAX_PARSED = 512;
const MAX_SHOWN = 60;

/** Names such as "Firefox on Windows", by handle. The parser is loaded only now. */
export async function namesOf(devices: readonly Device[], texts: Texts): Promise<Map<string, string>> {
  const { default: bowser } = await import('bowser');
  const nameOf = (userAgent: string | undefined): string => {
    if (!userAgent) return texts.say('sessions.unknown');
    const { browser, os } = bowser.parse(userAgent.slice(0, MAX_PARSED));
    if (!browser.name || !os.name) return userAgent.slice(0, MAX_SHOWN);
    return texts.say('sessions.device', { browser: browser.name.slice(0, MAX_SHOWN), system: os.name });
  };
  return new Map(devices.map(({ handle, userAgent }) => [handle, nameOf(userAgent)]));
}
