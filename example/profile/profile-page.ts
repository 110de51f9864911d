import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { SessionService } from 'nest-latchkey';
import type { Page, View } from 'nest-latchkey/accounts';
import { html, type Html } from '../pages/html.js';
import { formAction } from '../pages/own-form.guard.js';
import { KINDS } from '../products/product.entity.js';
import { textsFor, type Texts } from '../texts/texts.js';
import { IMAGE_TYPES } from './image.pipe.js';

const note = (field: string, error: string | undefined, hint: string): Html =>
  error
    ? html`<p id="${field}-note" class="error" role="alert">${error}</p>`
    : html`<p id="${field}-note" class="hint">${hint}</p>`;

const avatarForm = (t: Texts, url: string, error: string | undefined): Html =>
  html`<form method="post" action="${url}" enctype="multipart/form-data">
    <label for="avatar">${t.avatar}</label>
    <input
      id="avatar"
      name="avatar"
      type="file"
      accept="${IMAGE_TYPES.join()}"
      aria-describedby="avatar-note"
      aria-invalid="${String(!!error)}"
    />
    ${note('avatar', error, t.avatarHint)}
    <button class="button">${t.upload}</button>
  </form>`;

const favouritesForm = (t: Texts, url: string, ticked: string[], error: string | undefined): Html =>
  html`<form method="post" action="${url}">
    <fieldset aria-describedby="favourites-note">
      <legend>${t.favourites}</legend>
      <div class="chips">
        ${KINDS.map(
          (kind) =>
            html`<label>
              <input type="checkbox" name="favourites" value="${kind}" ${ticked.includes(kind) && 'checked'} />
              ${t.kinds[kind]}
            </label>`,
        )}
      </div>
      ${note('favourites', error, t.favouritesHint)}
    </fieldset>
    <button class="button primary">${t.saveFavourites}</button>
  </form>`;

/** Latchkey's account page is the only profile page, and has the name. This adds the shop's own part to it. */
@Injectable()
export class ProfilePage {
  constructor(private readonly session: SessionService) {}

  readonly view: View = (page, standard) => standard + this.shopPart(page);

  private shopPart(page: Page): string {
    const { session } = this;
    const [t, action] = [textsFor(page.request as Request), formAction(session)];
    const [notice, errors] = [session.getFlash('profileNotice'), session.getFlash('errors', {})];
    const ticked = session.getFlash('oldInput') ?? session.get('favourites', []);
    const avatar = session.get('avatar');
    const picture = avatar
      ? html`<img src="/profile/avatar?v=${avatar.savedAt.getTime()}" alt="${t.yourAvatar}" />`
      : html`<img src="/no-avatar.svg" alt="${t.noAvatar}" />`;
    return html`<section id="shop" class="card profile">
      <h2>${t.inTheShop}</h2>
      ${notice && html`<p class="notice" role="status">${notice}</p>`}
      <div class="avatar">${picture} ${action && avatarForm(t, action('/profile/avatar'), errors.avatar)}</div>
      ${action ? favouritesForm(t, action('/profile/favourites'), ticked, errors.favourites) : html`<p>${t.onlyLooking}</p>`}
    </section>`.text;
  }
}
