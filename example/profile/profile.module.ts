import { Module } from '@nestjs/common';
import { AvatarController } from './avatar.controller.js';
import { Avatars } from './avatars.js';
import { ProfileController } from './profile.controller.js';

@Module({ controllers: [ProfileController, AvatarController], providers: [Avatars] })
export class ProfileModule {}
