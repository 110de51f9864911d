// This converts to and from JSON itself, as older browsers and some password managers cannot.

interface WithId {
  id: string;
}

interface ServerOptions {
  challenge: string;
  /** Only in the options that create a passkey. */
  user?: WithId;
  allowCredentials?: WithId[];
  excludeCredentials?: WithId[];
}

interface Credential {
  rawId: ArrayBuffer;
  type: string;
  response: Partial<Record<(typeof BINARY_PARTS)[number], ArrayBuffer | null>> & { getTransports?(): string[] };
}

export interface PasskeyPrompt {
  /** Ends the browser's prompt. */
  signal?: AbortSignal;
}

/** The package is compiled without the types of the DOM. */
interface Browser {
  navigator?: { credentials?: Record<'create' | 'get', (request: object) => Promise<Credential>> };
}

const BINARY_PARTS = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle'] as const;

const toBytes = (text: string): Uint8Array =>
  Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (character) => character.charCodeAt(0));

const toText = (bytes: ArrayBuffer): string =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replace(/\+/g, '-')
    .replace(/\//g, '_')
    .replace(/=/g, '');

const withIdBytes = (it: WithId): object => ({ ...it, id: toBytes(it.id) });

/** Has the browser create or show a passkey, and gives what the routes take as `credential`. */
export async function askForPasskey(
  loadOptions: () => Promise<ServerOptions>,
  prompt: PasskeyPrompt & { mediation?: 'conditional' },
): Promise<object> {
  const credentials = (globalThis as unknown as Browser).navigator?.credentials;
  if (!credentials) throw new Error('Passkeys need a browser, and a page on HTTPS or localhost.');
  const options = await loadOptions();
  const publicKey = {
    ...options,
    challenge: toBytes(options.challenge),
    user: options.user && withIdBytes(options.user),
    allowCredentials: options.allowCredentials?.map(withIdBytes),
    excludeCredentials: options.excludeCredentials?.map(withIdBytes),
  };
  const { rawId, type, response } = await credentials[options.user ? 'create' : 'get']({ ...prompt, publicKey });
  const parts: Record<string, unknown> = { transports: response.getTransports?.() };
  for (const name of BINARY_PARTS) if (response[name]) parts[name] = toText(response[name]);
  return { id: toText(rawId), rawId: toText(rawId), type, response: parts, clientExtensionResults: {} };
}
