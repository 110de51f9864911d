import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpStatus,
  Param,
  ParseIntPipe,
  Post,
  Put,
  ValidationPipe,
} from '@nestjs/common';
import { Roles } from 'nest-latchkey';
import { ProductDto } from './product.dto.js';
import type { Product } from './product.entity.js';
import { ProductsService } from './products.service.js';

const validated = new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true });

/** Anyone may read. `@Roles()` alone closes the writes: there is no guard to register. */
@Controller('api/products')
export class ProductsController {
  constructor(private readonly products: ProductsService) {}

  @Get()
  list(): Promise<Product[]> {
    return this.products.list();
  }

  @Get(':id')
  get(@Param('id', ParseIntPipe) id: number): Promise<Product> {
    return this.products.get(id);
  }

  @Roles('admin')
  @Post()
  create(@Body(validated) fields: ProductDto): Promise<Product> {
    return this.products.create(fields);
  }

  @Roles('admin')
  @Put(':id')
  replace(@Param('id', ParseIntPipe) id: number, @Body(validated) fields: ProductDto): Promise<Product> {
    return this.products.replace(id, fields);
  }

  @Roles('admin')
  @Delete(':id')
  @HttpCode(HttpStatus.NO_CONTENT)
  remove(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.products.remove(id);
  }
}
