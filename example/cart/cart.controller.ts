import { Controller, Get, HttpStatus, Param, ParseIntPipe, Post, Redirect, UseInterceptors } from '@nestjs/common';
import { HttpSession, Session } from 'nest-latchkey';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { CartService } from './cart.service.js';
import { cartView } from './cart.view.js';

@Controller('cart')
export class CartController {
  constructor(private readonly cart: CartService) {}

  @Get()
  @UseInterceptors(InLayout)
  async show(): Promise<View> {
    return { title: 'Your cart', content: cartView(await this.cart.lines()) };
  }

  @Post(':id/add')
  @Redirect('/', HttpStatus.SEE_OTHER)
  async add(@Param('id', ParseIntPipe) id: number, @Session() session: HttpSession): Promise<void> {
    const { name } = await this.cart.add(id);
    session.flash('notice', `${name} is in your cart.`);
  }

  @Post(':id/remove')
  @Redirect('/cart', HttpStatus.SEE_OTHER)
  remove(@Param('id', ParseIntPipe) id: number, @Session() session: HttpSession): void {
    this.cart.remove(id);
    session.flash('notice', 'Removed from your cart.');
  }
}
