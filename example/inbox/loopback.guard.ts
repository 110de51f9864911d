import { Injectable, NotFoundException, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { Request } from 'express';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip', 'via'];

/** The peer's address is not enough: a proxy on this machine connects from loopback, and so does DNS rebinding. */
export const isLocal = ({ socket, headers }: Request): boolean =>
  /^(::1$|(::ffff:)?127\.)/.test(socket.remoteAddress ?? '') &&
  /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/.test(headers.host ?? '') &&
  !PROXY_HEADERS.some((name) => name in headers);

@Injectable()
export class LoopbackGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    if (!isLocal(context.switchToHttp().getRequest<Request>())) throw new NotFoundException();
    return true;
  }
}
