import { Module } from '@nestjs/common';
import { CartModule } from '../cart/cart.module.js';
import { ProductsModule } from '../products/products.module.js';
import { CatalogController } from './catalog.controller.js';

@Module({ imports: [ProductsModule, CartModule], controllers: [CatalogController] })
export class CatalogModule {}
