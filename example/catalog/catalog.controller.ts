import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { CurrentUser, HttpSession, Session } from 'nest-latchkey';
import type { Account } from 'nest-latchkey/accounts';
import { CartService } from '../cart/cart.service.js';
import { cartSummary } from '../cart/cart.view.js';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { formAction } from '../pages/own-form.guard.js';
import { ProductsService } from '../products/products.service.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { catalogView } from './catalog.view.js';

@Controller()
export class CatalogController {
  constructor(
    private readonly products: ProductsService,
    private readonly cart: CartService,
  ) {}

  @Get()
  @UseInterceptors(InLayout)
  async show(
    @VisitorTexts() t: Texts,
    @Session() session: HttpSession,
    @CurrentUser() account?: Account,
  ): Promise<View> {
    const shopper = { account, favourites: session.get('favourites', []), action: formAction(session) };
    return {
      title: t.teas,
      content: catalogView(t, await this.products.list(), shopper),
      aside: cartSummary(t, await this.cart.lines()),
    };
  }
}
