import { HttpException, HttpStatus, Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';
import { SessionService, type HttpSession } from 'nest-latchkey';
import { textsFor } from '../texts/texts.js';

/** Its message is in the visitor's language, so the error page shows it. */
export class Refusal extends HttpException {}

/** Gives the URL that a form posts to. It is `undefined` for an admin who acts as a customer, who gets no forms. */
export type FormAction = ((path: string) => string) | undefined;

/** The account's id goes in the query, as guards run before an upload's fields are read. */
export const formAction = ({ userId = '', actorId }: HttpSession | SessionService): FormAction =>
  actorId ? undefined : (path) => `${path}?shownTo=${userId}`;

/** Only a customer changes their own things, and only by a form that was shown to them. */
@Injectable()
export class OwnFormGuard implements CanActivate {
  constructor(private readonly session: SessionService) {}

  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<Request>();
    const { userId, actorId } = this.session;
    if (actorId) throw new Refusal(textsFor(request).onlyLooking, HttpStatus.FORBIDDEN);
    // All tabs share one cookie, so an old tab posts as whoever has logged in since.
    if (userId && request.query.shownTo !== userId)
      throw new Refusal(textsFor(request).otherAccount, HttpStatus.CONFLICT);
    return true;
  }
}
