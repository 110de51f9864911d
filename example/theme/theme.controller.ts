import { Body, Controller, HttpStatus, ParseEnumPipe, Post, Res } from '@nestjs/common';
import type { Response } from 'express';
import { HttpSession, Session } from 'nest-latchkey';
import { Theme } from './theme.js';

const ONE_YEAR = 365 * 24 * 60 * 60 * 1000;

/** The theme belongs to the device and outlasts every session, so it has a plain cookie of its own. */
@Controller('theme')
export class ThemeController {
  @Post()
  choose(
    @Body('theme', new ParseEnumPipe(Theme)) theme: Theme,
    @Session() session: HttpSession,
    @Res() response: Response,
  ): void {
    response.cookie('theme', theme, { maxAge: ONE_YEAR, httpOnly: true, sameSite: 'lax' });
    // `returnTo()` reads the form's field, and gives only a path on this site.
    response.redirect(HttpStatus.SEE_OTHER, session.returnTo('/'));
  }
}
