import { Module } from '@nestjs/common';
import { AccountEvents } from 'nest-latchkey/accounts';
import { AvatarController } from './avatar.controller.js';
import { Avatars } from './avatars.js';
import { FavouritesController } from './favourites.controller.js';
import { ProfilePage } from './profile-page.js';

@Module({
  controllers: [AvatarController, FavouritesController],
  providers: [Avatars, ProfilePage],
  exports: [Avatars, ProfilePage],
})
export class ProfileModule {
  constructor(events: AccountEvents, avatars: Avatars) {
    // Kept data goes with its account. A file does not.
    events.on('closed', ({ account }) => avatars.remove(account.id));
    events.on('purged', ({ account }) => avatars.remove(account.id));
  }
}
