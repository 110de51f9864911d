import { Body, Controller, Get, HttpStatus, Post, Redirect, UseInterceptors } from '@nestjs/common';
import { Authenticated, CurrentUser, HttpSession, Session } from 'nest-latchkey';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { checkProfile, readProfile } from './profile.js';
import { profileView } from './profile.view.js';

@Authenticated()
@Controller('profile')
export class ProfileController {
  @Get()
  @UseInterceptors(InLayout)
  show(@Session() session: HttpSession, @CurrentUser('username') username: string): View {
    const form = session.getFlash('oldInput') ?? session.get('profile') ?? readProfile({ name: username });
    return { title: 'Your profile', content: profileView(form, session.getFlash('errors', {}), session.get('avatar')) };
  }

  /** It redirects either way, so a reload never posts again. Flash carries the errors and the input across. */
  @Post()
  @Redirect('/profile', HttpStatus.SEE_OTHER)
  save(@Session() session: HttpSession, @Body() body?: Record<string, unknown>): void {
    const profile = readProfile(body);
    const errors = checkProfile(profile);
    if (Object.keys(errors).length > 0) return session.flash({ errors, oldInput: profile });
    session.set('profile', profile);
    session.flash('notice', 'Your profile is saved.');
  }
}
