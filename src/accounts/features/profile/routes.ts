import { username } from '../../core/input/names.js';
import { formPage, post, summaryOf, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Profiles } from './profiles.js';
import { UsernameChange } from './username-change.js';

const access = 'member';

const profilePage = formPage('profile', access, 'The forms that change the profile and the username');

export const routes: Route[] = [
  profilePage,
  post('profile', {
    access,
    allowsActor: true,
    summary: 'Change the profile fields that are sent',
    input: (use) => use(Profiles).memberInput,
    answer: schema.accountSummary,
    form: profilePage,
    async handle({ use, account, urls }, values) {
      const changed = await use(Profiles).editAsOwner(account(), values);
      return { json: summaryOf(changed), to: urls.path(''), notice: 'profileSaved' };
    },
  }),
  post('username', {
    access,
    isOn: (settings) => settings.username,
    summary: 'Change the username',
    input: { username },
    answer: schema.accountSummary,
    form: profilePage,
    async handle({ use, account, urls }, input) {
      const changed = await use(UsernameChange).change(account(), input.username);
      return { json: summaryOf(changed), to: urls.path(''), notice: 'usernameSaved' };
    },
  }),
];
