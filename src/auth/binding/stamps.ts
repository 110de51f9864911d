import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Binding } from '../../session/records/stored-session.js';

// A stamp is a list of times that only someone with the binding's secret can have written.

type Purpose = 'challenge' | 'proof' | 'demand';

export function stamp({ secret }: Binding, purpose: Purpose, ...times: number[]): string {
  const text = times.map(Math.floor).join('.');
  return `${text}.${createHmac('sha256', secret).update(`${purpose} ${text}`).digest('base64url')}`;
}

/** Gives no time for a text that is not this binding's stamp. */
export function timesIn(binding: Binding, purpose: Purpose, text: string): number[] {
  const times = text.split('.', 3).slice(0, -1).map(Number);
  const [given, expected] = [Buffer.from(text), Buffer.from(stamp(binding, purpose, ...times))];
  return given.length === expected.length && timingSafeEqual(given, expected) ? times : [];
}
