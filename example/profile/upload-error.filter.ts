import {
  Catch,
  HttpStatus,
  PayloadTooLargeException,
  UnsupportedMediaTypeException,
  type ArgumentsHost,
  type ExceptionFilter,
  type HttpException,
} from '@nestjs/common';
import type { Response } from 'express';
import { SessionService } from 'nest-latchkey';

/** These refusals come before the handler runs. What a filter writes is saved before the redirect leaves, too. */
@Catch(PayloadTooLargeException, UnsupportedMediaTypeException)
export class UploadErrorFilter implements ExceptionFilter<HttpException> {
  constructor(private readonly session: SessionService) {}

  catch(error: HttpException, host: ArgumentsHost): void {
    const avatar =
      error instanceof PayloadTooLargeException
        ? 'That file is too large. The limit is 2 MB.'
        : 'That file is not a PNG, JPEG or WebP image.';
    this.session.flash('errors', { avatar });
    host.switchToHttp().getResponse<Response>().redirect(HttpStatus.SEE_OTHER, '/profile');
  }
}
