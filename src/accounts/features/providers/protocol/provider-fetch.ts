import { isSecureUrl } from '../provider-settings.js';

/** The provider cannot be used just now, whoever asks. */
export class Unavailable extends Error {}

export type Fetch = (url: string, init: object) => Promise<Response>;

/** Every call to a provider goes through this. The deadline covers the body, and no redirect is followed. */
export const fetchWithin =
  (timeout: number): Fetch =>
  async (url, init) => {
    if (!isSecureUrl(url)) throw new Unavailable('it is not an https URL');
    const request = async (): Promise<Response> => {
      const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(timeout) });
      if (response.status >= 500 || response.status === 429) throw new Error(`status ${response.status}`);
      const body = await response.arrayBuffer();
      return new Response(body.byteLength > 0 ? body : null, { status: response.status, headers: response.headers });
    };
    return request().catch((cause: unknown) => {
      throw new Unavailable('no usable answer', { cause });
    });
  };

/** An error and its causes, outermost first. The libraries wrap ours in theirs. */
export function causesOf(error: unknown): Record<string, unknown>[] {
  const chain: Record<string, unknown>[] = [];
  for (let next = error; typeof next === 'object' && next && chain.length < 8; next = chain.at(-1)?.cause) {
    chain.push(next as Record<string, unknown>);
  }
  return chain;
}

export const isUnavailable = (error: unknown): boolean => causesOf(error).some((cause) => cause instanceof Unavailable);
