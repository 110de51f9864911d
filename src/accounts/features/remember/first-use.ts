import { Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { noteOf } from '../../core/login/notes.js';
import { Sessions, sha256, type SessionRequest } from '../../core/session-port.js';
import { secretsIn } from './cookie.js';
import { derive, rememberedIdOf, RememberedLogins, type RememberedLogin, type Secret } from './remembered-logins.js';

/** After this, an instance that has marked a token as seen and left the session's id as it was has crashed. */
const GIVEN_UP = 300_000;

const idAfter = ({ id, salt }: RememberedLogin, token: string): string =>
  derive(token, salt, 'seen') + derive(token, id, 'seen');

/**
 * Whoever has the previous token shares the session that it gave. So that session gets a new id when the browser first
 * shows the next token.
 */
@Injectable()
export class FirstUse {
  constructor(
    private readonly logins: RememberedLogins,
    private readonly sessions: Sessions,
  ) {}

  /** Gives nothing for a session that waits for nothing, as most do. */
  notice(request: SessionRequest): Promise<void> | undefined {
    const isWaiting = noteOf(request.meta, 'awaitsToken') ?? noteOf(request.meta, 'formerId');
    const work = isWaiting && request.trustsCookies ? this.nextStep(request) : undefined;
    return work?.catch((error: unknown) => {
      if (hasCode(error, 'SESSION_ENDED')) request.setSessionAside();
      // The session is good as it is, and a later request tries again.
      else if (!hasCode(error, 'STORE_UNAVAILABLE')) throw error;
    });
  }

  /** For a browser that showed the token through a rendering server or a socket, and so was never given the new id. */
  async rejoin(request: SessionRequest, login: RememberedLogin, { token }: Secret): Promise<boolean> {
    const { sentId } = request;
    if (!sentId || login.rotation.isUnseen || login.tokenHash !== sha256(token)) return false;
    return request.joinSession(idAfter(login, token), (session) => noteOf(session, 'formerId') === sha256(sentId));
  }

  private nextStep(request: SessionRequest): Promise<void> | undefined {
    const awaited = noteOf(request.meta, 'awaitsToken');
    if (request.hasReplacedId) return awaited ? undefined : this.catchUp(request);
    // Once the browser has sent the new id, the one before it leads nowhere. A socket has that id only on the server.
    if (!awaited) return request.headSent ? undefined : request.dropNote('formerId');
    const secret = secretsIn(request).find(({ token }) => sha256(token) === awaited);
    return secret && this.replaceId(request, secret);
  }

  /** The former id lasts only for the grace, and a socket that is opened with it would close after that. */
  private async catchUp(request: SessionRequest): Promise<void> {
    const login = await this.logins.find(rememberedIdOf(request.meta) ?? '');
    const secret = secretsIn(request).find(({ token }) => sha256(token) === login?.tokenHash);
    if (login && secret) await this.rejoin(request, login, secret);
  }

  private async replaceId(request: SessionRequest, { token }: Secret): Promise<void> {
    const login = await this.logins.find(rememberedIdOf(request.meta) ?? '');
    if (login?.tokenHash !== sha256(token)) return request.dropNote('awaitsToken');
    const isDue = login.rotation.isUnseen ?? this.sessions.clock.now() - login.rotatedAt > GIVEN_UP;
    if (!isDue || !(await this.logins.markSeen(login, request.client))) return;
    const notes = { awaitsToken: undefined, formerId: sha256(request.sentId ?? '') };
    await request.replaceId(idAfter(login, token), notes);
  }
}
