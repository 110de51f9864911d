import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { Session } from 'nest-latchkey';
import { CartService } from '../cart/cart.service.js';
import { cartSummary } from '../cart/cart.view.js';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { ProductsService } from '../products/products.service.js';
import type { Profile } from '../profile/profile.js';
import { catalogView } from './catalog.view.js';

@Controller()
export class CatalogController {
  constructor(
    private readonly products: ProductsService,
    private readonly cart: CartService,
  ) {}

  @Get()
  @UseInterceptors(InLayout)
  async show(@Session('profile') profile?: Profile): Promise<View> {
    return {
      title: 'Teas',
      content: catalogView(await this.products.list(), profile),
      aside: cartSummary(await this.cart.lines()),
    };
  }
}
