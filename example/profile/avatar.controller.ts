import {
  Controller,
  Get,
  HttpStatus,
  NotFoundException,
  Post,
  Redirect,
  StreamableFile,
  UploadedFile,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { Authenticated, CurrentUser, HttpSession, ReadOnlySession, Session } from 'nest-latchkey';
import { OwnFormGuard } from '../pages/own-form.guard.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { Avatars } from './avatars.js';
import { imagePipe } from './image.pipe.js';
import { UploadErrorFilter } from './upload-error.filter.js';

const MAX_BYTES = 2 * 1024 * 1024;

@Authenticated()
@Controller('profile/avatar')
export class AvatarController {
  constructor(private readonly avatars: Avatars) {}

  /** Read-only, so that loading the image does not use up a notice that is meant for the next page. */
  @ReadOnlySession()
  @Get()
  async show(@CurrentUser('id') id: string, @Session() session: HttpSession): Promise<StreamableFile> {
    const avatar = session.get('avatar');
    const image = await this.avatars.read(id);
    if (!avatar || !image) throw new NotFoundException('You have no avatar.');
    return new StreamableFile(image, { type: avatar.type });
  }

  @Post()
  @UseGuards(OwnFormGuard)
  @UseInterceptors(FileInterceptor('avatar', { limits: { fileSize: MAX_BYTES, fields: 2 } }))
  @UseFilters(UploadErrorFilter)
  @Redirect('/account#shop', HttpStatus.SEE_OTHER)
  async upload(
    @CurrentUser('id') id: string,
    @Session() session: HttpSession,
    @VisitorTexts() t: Texts,
    @UploadedFile(imagePipe) file?: Express.Multer.File,
  ): Promise<void> {
    if (!file) return session.flash('errors', { avatar: t.noFile });
    await this.avatars.save(id, file.buffer);
    session.set('avatar', { type: file.mimetype, savedAt: new Date() });
    session.flash('profileNotice', t.avatarSaved);
  }
}
