import {
  Body,
  Controller,
  HttpStatus,
  Param,
  ParseIntPipe,
  ParseUUIDPipe,
  Post,
  Redirect,
  UseGuards,
} from '@nestjs/common';
import { HttpSession, Session } from 'nest-latchkey';
import { OwnFormGuard } from '../pages/own-form.guard.js';
import { ProductsService } from '../products/products.service.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { CartService } from './cart.service.js';

@Controller('cart')
@UseGuards(OwnFormGuard)
export class CartController {
  constructor(
    private readonly cart: CartService,
    private readonly products: ProductsService,
  ) {}

  @Post(':id/add')
  @Redirect('/', HttpStatus.SEE_OTHER)
  async add(
    @Param('id', ParseIntPipe) id: number,
    @Body('formId', ParseUUIDPipe) formId: string,
    @Session() session: HttpSession,
    @VisitorTexts() t: Texts,
  ): Promise<void> {
    const product = await this.products.find(id);
    if (!product) return session.flash('refusal', t.notSold);
    // A double click sends one form twice. `atomic` lets the second request see what the first has done.
    await session.atomic(() => {
      if (session.get('lastAddForm') !== formId) this.cart.add(id);
      session.set('lastAddForm', formId);
    });
    session.flash('notice', t.added(product.name));
  }

  @Post(':id/remove')
  @Redirect('/cart', HttpStatus.SEE_OTHER)
  remove(@Param('id', ParseIntPipe) id: number, @Session() session: HttpSession, @VisitorTexts() t: Texts): void {
    this.cart.remove(id);
    session.flash('notice', t.removed);
  }
}
