import { IsIn, IsInt, Matches, Max, Min } from 'class-validator';
import { KINDS, type Kind } from './product.entity.js';

export class ProductDto {
  @Matches(/^\P{Cc}{1,60}$/u, { message: 'name must be one line of 1 to 60 characters' })
  name!: string;

  @IsIn(KINDS)
  kind!: Kind;

  @IsInt()
  @Min(1)
  @Max(1_000_000)
  cents!: number;

  @Matches(/^\P{Cc}{0,200}$/u, { message: 'description must be one line of up to 200 characters' })
  description = '';

  @Matches(/^\P{Cc}{0,200}$/u, { message: 'germanDescription must be one line of up to 200 characters' })
  germanDescription = '';
}
