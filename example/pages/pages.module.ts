import { Global, Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ErrorPageFilter } from './error-page.filter.js';
import { Layout } from './layout.js';

@Global()
@Module({ providers: [Layout, { provide: APP_FILTER, useClass: ErrorPageFilter }], exports: [Layout] })
export class PagesModule {}
