import { Body, Controller, HttpStatus, Post, Redirect, UseGuards } from '@nestjs/common';
import { Authenticated, HttpSession, Session } from 'nest-latchkey';
import { OwnFormGuard } from '../pages/own-form.guard.js';
import { KINDS } from '../products/product.entity.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';

@Authenticated()
@Controller('profile/favourites')
export class FavouritesController {
  /** It redirects either way, so a reload never posts again. Flash carries the error and the input across. */
  @Post()
  @UseGuards(OwnFormGuard)
  @Redirect('/account#shop', HttpStatus.SEE_OTHER)
  save(@Body('favourites') sent: unknown, @Session() session: HttpSession, @VisitorTexts() t: Texts): void {
    // A browser sends one choice as a string, several as a list, and nothing for no choice.
    const favourites = KINDS.filter((kind) => [sent].flat().includes(kind));
    if (favourites.length > 3)
      return session.flash({ errors: { favourites: t.tooManyFavourites }, oldInput: favourites });
    session.set('favourites', favourites);
    session.flash('profileNotice', t.favouritesSaved);
  }
}
