import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { noteOf } from '../../core/login/notes.js';
import { Sessions, sha256, type SessionRequest } from '../../core/session-port.js';
import { secretsIn } from './cookie.js';
import { derive, rememberedIdOf, RememberedLogins, type RememberedLogin, type Secret } from './remembered-logins.js';

/** After this, an instance that has marked a token as seen and left the session's id as it was has crashed. */
const GIVEN_UP = 300_000;

/** For how long a slow answer may still put the former id back, with room for the instances' clocks. */
const OVERTAKING = 120_000;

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
    const work = isWaiting && request.restore.trustsCookies ? this.nextStep(request) : undefined;
    return work?.catch((error: unknown) => {
      if (hasCode(error, 'SESSION_ENDED')) request.setSessionAside();
      // The session is good as it is, and a later request tries again.
      else if (!hasCode(error, 'STORE_UNAVAILABLE')) throw error;
    });
  }

  /**
   * For a browser that showed the token through a rendering server or a socket, and so was never given the new id. One
   * that comes with the former id while another goes on using the new one has a copy of both cookies.
   */
  async rejoin(
    request: SessionRequest,
    login: RememberedLogin,
    token: string,
  ): Promise<'joined' | 'copied' | undefined> {
    if (!request.sentId || login.tokenHash !== sha256(token)) return undefined;
    const successor = await request.restore.findSuccessor(idAfter(login, token));
    if (!successor || noteOf(successor.meta, 'formerId') !== sha256(request.sentId)) return undefined;
    const overtakenUntil = Number(noteOf(successor.meta, 'newIdSentAt')) + OVERTAKING;
    // A slow answer may have put the former id back just before a pause. Then nobody has used the new one since.
    if (this.sessions.clock.now() > overtakenUntil)
      return successor.meta.touchedAt > overtakenUntil ? 'copied' : undefined;
    successor.join();
    return 'joined';
  }

  private nextStep(request: SessionRequest): Promise<void> | undefined {
    const awaited = noteOf(request.meta, 'awaitsToken');
    if (request.restore.hasReplacedId) return awaited ? undefined : this.catchUp(request);
    if (!awaited) {
      // A socket has the new id only on the server.
      if (request.headSent || noteOf(request.meta, 'newIdSentAt')) return undefined;
      return request.restore.changeNotes({ newIdSentAt: String(Math.floor(this.sessions.clock.now())) });
    }
    const secret = secretsIn(request).find(({ token }) => sha256(token) === awaited);
    return secret && this.replaceId(request, secret);
  }

  /** The former id lasts only for the grace, and a socket that is opened with it would close after that. */
  private async catchUp(request: SessionRequest): Promise<void> {
    const login = await this.logins.find(rememberedIdOf(request.meta) ?? '');
    const secret = secretsIn(request).find(({ token }) => sha256(token) === login?.tokenHash);
    if (login && secret) await this.rejoin(request, login, secret.token);
  }

  private async replaceId(request: SessionRequest, { token }: Secret): Promise<void> {
    const login = await this.logins.find(rememberedIdOf(request.meta) ?? '');
    if (login?.tokenHash !== sha256(token)) return request.restore.changeNotes({ awaitsToken: undefined });
    const isDue = login.rotation.isUnseen ?? this.sessions.clock.now() - login.rotatedAt > GIVEN_UP;
    if (isDue && (await this.logins.markSeen(login, request.client))) {
      const notes = { awaitsToken: undefined, newIdSentAt: undefined, formerId: sha256(request.sentId ?? '') };
      return request.restore.replaceId(idAfter(login, token), notes);
    }
    // Another request is replacing the id. A browser gets it from that one, but a socket keeps what it has now.
    for (let tries = 0; request.headSent && tries < 20 && !(await this.rejoin(request, login, token)); tries++)
      await sleep(50);
  }
}
