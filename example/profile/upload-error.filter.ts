import {
  Catch,
  HttpStatus,
  PayloadTooLargeException,
  UnsupportedMediaTypeException,
  type ArgumentsHost,
  type ExceptionFilter,
  type HttpException,
} from '@nestjs/common';
import type { Request, Response } from 'express';
import { SessionService } from 'nest-latchkey';
import { textsFor } from '../texts/texts.js';

/** These refusals come before the handler runs. What a filter writes is saved before the redirect leaves, too. */
@Catch(PayloadTooLargeException, UnsupportedMediaTypeException)
export class UploadErrorFilter implements ExceptionFilter<HttpException> {
  constructor(private readonly session: SessionService) {}

  catch(error: HttpException, host: ArgumentsHost): void {
    const t = textsFor(host.switchToHttp().getRequest<Request>());
    const avatar = error instanceof PayloadTooLargeException ? t.fileTooLarge : t.notAnImage;
    this.session.flash('errors', { avatar });
    host.switchToHttp().getResponse<Response>().redirect(HttpStatus.SEE_OTHER, '/account#shop');
  }
}
