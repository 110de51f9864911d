import { createParamDecorator } from '@nestjs/common';
import type { Request } from 'express';
import { de } from './de.js';
import { en } from './en.js';

export type Texts = typeof en;

/** The first is the default. */
export const TRANSLATIONS = [en, de];

/** Goes by `Accept-Language`, as Latchkey does, so a page and its login prompt agree. */
export function textsFor(request: Request): Texts {
  const wanted = request.acceptsLanguages().map((tag) => tag.toLowerCase().split('-')[0]);
  return wanted.flatMap((tag) => TRANSLATIONS.filter(({ language }) => language === tag))[0] ?? en;
}

/** Gives a handler the texts in the visitor's language. */
export const VisitorTexts = createParamDecorator((_, context) =>
  textsFor(context.switchToHttp().getRequest<Request>()),
);
