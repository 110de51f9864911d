import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { decrypt, encrypt } from '../../core/cipher.js';
import type { Attempt } from '../providers/attempt-table.js';
import { randomToken, sha256 } from '../../core/session-port.js';
import { isId } from '../organizations/names.js';
import { AttemptTable, type Visited } from '../providers/attempt-table.js';
import type { Answer } from './answer.js';
import { SSO_ATTEMPTS } from './tables.js';

/** Who a provider says that someone is, once that has been checked. */
export interface Asserted {
  readonly connectionId: string;
  /** Of the connection, its issuer and the subject. */
  readonly identityHash: string;
  /** A directory may have it as its user's `externalId`. */
  readonly subject?: string;
  readonly email: string;
  readonly groups?: readonly string[];
}

/** What a test login has shown. */
export interface TestResult extends Answer {
  /** Those that a newcomer with these groups would get. */
  readonly roles?: readonly string[];
}

type Intent =
  | {
      readonly purpose: 'login';
      readonly connectionId: string;
      readonly returnTo?: string;
      readonly isAskedFor?: boolean;
    }
  | { readonly purpose: 'test'; readonly connectionId: string; readonly version: string; readonly accountId: string }
  | {
      readonly purpose: 'link';
      readonly asserted: Asserted;
      readonly accountId: string;
      /** Where the code was sent, which need not be the address that the provider has named. */
      readonly email: string;
      readonly returnTo?: string;
    }
  | { readonly purpose: 'result'; readonly result: TestResult };

export type Visit = Extract<Intent, { purpose: 'login' | 'test' }>;

/** Attempts are stored under their organization. */
export const providerOf = (organizationId: string | undefined): Visited => ({
  name: isId(organizationId) ? organizationId : '',
  label: '',
});

const keyOf = (code: string): Buffer => createHash('sha256').update(code).digest();

/** The visits to the providers of organizations, and the steps that follow one. */
@Injectable()
export class SsoAttempts extends AttemptTable<Intent> {
  protected readonly table = SSO_ATTEMPTS;
  protected readonly lifetimes = { login: 900_000, test: 900_000, link: 600_000, result: 1_800_000 };

  /** For a post that comes without the browser's cookie. */
  async exists({ name }: Visited, state: string): Promise<boolean> {
    return (await this.db.find(this.table, 'id', { id: sha256(state), provider: name })).length > 0;
  }

  /**
   * Gives the code that opens it, for the browser that has posted it. Without that, whoever began the attempt could
   * have someone else log in at the provider, and then collect the answer.
   */
  async keepAnswer(state: string, answer: Answer): Promise<string> {
    const code = randomToken(43);
    await this.keepPosted(state, encrypt(keyOf(code), state, JSON.stringify(answer)));
    return code;
  }

  openAnswer({ state, posted = '' }: Attempt, code = ''): Answer {
    const json = decrypt(keyOf(code), state, posted);
    if (!json) throw this.expired();
    return JSON.parse(json.toString()) as Answer;
  }

  expired(): Error {
    return this.texts.refuse('SSO_LOGIN_EXPIRED');
  }
}
