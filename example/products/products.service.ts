import { Injectable, NotFoundException } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { In, Repository } from 'typeorm';
import type { ProductDto } from './product.dto.js';
import { Product } from './product.entity.js';

@Injectable()
export class ProductsService {
  constructor(@InjectRepository(Product) private readonly products: Repository<Product>) {}

  list(ids?: number[]): Promise<Product[]> {
    return this.products.find({ where: ids ? { id: In(ids) } : {}, order: { id: 'ASC' } });
  }

  async find(id: number): Promise<Product | null> {
    // PostgreSQL refuses to compare with a number that its column cannot hold.
    return Math.abs(id) < 2 ** 31 ? this.products.findOneBy({ id }) : null;
  }

  async get(id: number): Promise<Product> {
    const product = await this.find(id);
    if (!product) throw new NotFoundException(`There is no product ${id}.`);
    return product;
  }

  create(fields: ProductDto): Promise<Product> {
    return this.products.save(this.products.create(fields));
  }

  async replace(id: number, fields: ProductDto): Promise<Product> {
    return this.products.save(this.products.merge(await this.get(id), fields));
  }

  async remove(id: number): Promise<void> {
    await this.products.remove(await this.get(id));
  }
}
