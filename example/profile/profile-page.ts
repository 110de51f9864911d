import type { SessionData } from 'nest-latchkey';
import { html, type Html } from '../pages/html.js';
import { KINDS } from '../products/product.entity.js';
import { IMAGE_TYPES } from './image.pipe.js';
import type { Profile } from './profile.js';

const note = (field: string, error: string | undefined, hint: string): Html =>
  error
    ? html`<p id="${field}-note" class="error" role="alert">${error}</p>`
    : html`<p id="${field}-note" class="hint">${hint}</p>`;

const describedBy = (field: string, error: string | undefined): Html =>
  html`aria-describedby="${field}-note" aria-invalid="${String(error !== undefined)}"`;

const checkbox = (name: string, value: string, isChecked: boolean, label: string): Html =>
  html`<label><input type="checkbox" name="${name}" value="${value}" ${isChecked && 'checked'} /> ${label}</label>`;

const detailsForm = (form: Profile, errors: SessionData['errors']): Html =>
  html`<form class="fields" method="post" action="/profile">
    <div>
      <label for="name">Name</label>
      <input id="name" name="name" type="text" value="${form.name}" ${describedBy('name', errors.name)} />
      ${note('name', errors.name, 'The shop greets you with it.')}
    </div>
    <fieldset aria-describedby="favourites-note">
      <legend>Favourite kinds</legend>
      <div class="chips">
        ${KINDS.map((kind) => checkbox('favourites', kind, form.favourites.includes(kind), kind))}
      </div>
      ${note('favourites', errors.favourites, 'Up to three. They are marked in the list of teas.')}
    </fieldset>
    <fieldset>
      <legend>Extras</legend>
      ${checkbox('newsletter', 'on', form.newsletter, 'Send me the newsletter')}
      ${checkbox('giftWrap', 'on', form.giftWrap, 'Wrap my orders as gifts')}
    </fieldset>
    <button class="button primary">Save profile</button>
  </form>`;

const avatarForm = (error: string | undefined, avatar?: SessionData['avatar']): Html =>
  html`<form class="avatar" method="post" action="/profile/avatar" enctype="multipart/form-data">
    ${
      avatar
        ? html`<img src="/profile/avatar?v=${avatar.savedAt.getTime()}" alt="Your avatar" />`
        : html`<img src="/no-avatar.svg" alt="No avatar yet" />`
    }
    <div>
      <label for="avatar">Avatar</label>
      <input id="avatar" name="avatar" type="file" accept="${IMAGE_TYPES.join()}" ${describedBy('avatar', error)} />
      ${note('avatar', error, 'A PNG, JPEG or WebP image of up to 2 MB.')}
    </div>
    <button class="button">Upload</button>
  </form>`;

export const profileView = (form: Profile, errors: SessionData['errors'], avatar?: SessionData['avatar']): Html =>
  html`<div class="card">
    <h1>Your profile</h1>
    ${avatarForm(errors.avatar, avatar)} ${detailsForm(form, errors)}
  </div>`;
