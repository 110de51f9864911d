import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { Request } from 'express';
import { AccountsService } from 'nest-latchkey/accounts';
import { mergeMap, type Observable } from 'rxjs';
import type { View } from './document.view.js';
import { Layout } from './layout.js';

/** Turns the `View` that a handler returns into a whole page, with the login prompt. */
@Injectable()
export class InLayout implements NestInterceptor<View, string> {
  constructor(
    private readonly layout: Layout,
    private readonly accounts: AccountsService,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler<View>): Observable<string> {
    const request = context.switchToHttp().getRequest<Request>();
    return next.handle().pipe(mergeMap((view) => this.layout.page(request, view, () => this.accounts.loginPrompt())));
  }
}
