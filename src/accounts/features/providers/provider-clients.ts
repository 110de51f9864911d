import { Inject, Injectable, Logger } from '@nestjs/common';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { ProviderClient } from './protocol/provider-client.js';
import { causesOf, Unavailable } from './protocol/provider-fetch.js';
import type { Provider } from './provider-settings.js';

/** The libraries' errors hold whole answers with their tokens, so only messages and error codes are logged. */
function reasonOf(error: unknown): string {
  const parts = causesOf(error).flatMap(({ message, error: code, error_description: description, body }) => [
    ...[message, code, description],
    // GitHub reports an error with status 200.
    (body as { error?: unknown } | null | undefined)?.error,
  ]);
  return JSON.stringify([...new Set(parts.filter((part) => typeof part === 'string'))].join(': ').slice(0, 600));
}

/** The configured providers. A visitor is told what to do about a failure, and the log has its cause. */
@Injectable()
export class ProviderClients {
  private readonly logger = new Logger('Latchkey');
  private readonly clients = new Map<Provider, ProviderClient>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly texts: Texts,
  ) {}

  named(name: string | undefined): Provider {
    const provider = this.settings.providers.find((it) => it.name === name);
    if (!provider) throw this.texts.refuse('PROVIDER_NOT_FOUND');
    return provider;
  }

  async call<T>(
    provider: Provider,
    work: (client: ProviderClient) => Promise<T>,
    refusal: 'PROVIDER_LOGIN_FAILED' | 'INVALID_LOGOUT_TOKEN' = 'PROVIDER_LOGIN_FAILED',
  ): Promise<T> {
    const client = this.clients.get(provider) ?? new ProviderClient(provider);
    this.clients.set(provider, client);
    try {
      return await work(client);
    } catch (error) {
      const causes = causesOf(error);
      const values = { provider: provider.label };
      if (causes.some((cause) => /^(access_denied|user_cancelled_authorize)$/.test(String(cause.error)))) {
        throw this.texts.refuse('PROVIDER_LOGIN_CANCELLED', { values });
      }
      const code = causes.some((cause) => cause instanceof Unavailable) ? 'PROVIDER_UNAVAILABLE' : refusal;
      const isClientRefused = causes.some(({ status, error }) => status === 401 || error === 'invalid_client');
      const hint = isClientRefused ? ' Check its "clientId" and "clientSecret".' : '';
      this.logger.warn(`${code} for the provider "${provider.name}": ${reasonOf(error)}${hint}`);
      throw this.texts.refuse(code, { values });
    }
  }
}
