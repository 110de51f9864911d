import { readFile } from 'node:fs/promises';
import { Controller, Get, Header } from '@nestjs/common';

@Controller()
export class StyleController {
  @Get('tracker.css')
  @Header('Content-Type', 'text/css')
  style(): Promise<string> {
    return readFile(new URL('../public/tracker.css', import.meta.url), 'utf8');
  }
}
