import {
  Controller,
  FileTypeValidator,
  Get,
  HttpStatus,
  NotFoundException,
  ParseFilePipe,
  Post,
  Redirect,
  StreamableFile,
  UploadedFile,
  UseFilters,
  UseInterceptors,
} from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { Authenticated, CurrentUser, HttpSession, ReadOnlySession, Session } from 'nest-latchkey';
import { AVATAR_TYPES, Avatars } from './avatars.js';
import { UploadErrorFilter } from './upload-error.filter.js';

const MAX_BYTES = 2 * 1024 * 1024;

// The validator goes by the file's content, not by its name or by what the browser claims.
const image = new ParseFilePipe({
  validators: [
    new FileTypeValidator({ fileType: new RegExp(`^(${AVATAR_TYPES.join('|')})$`), overrideMimeType: true }),
  ],
  fileIsRequired: false,
  errorHttpStatusCode: HttpStatus.UNSUPPORTED_MEDIA_TYPE,
});

@Authenticated()
@Controller('profile/avatar')
export class AvatarController {
  constructor(private readonly avatars: Avatars) {}

  /** Read-only, so that loading the image does not use up a notice that is meant for the next page. */
  @ReadOnlySession()
  @Get()
  async show(@CurrentUser('id') id: string, @Session() session: HttpSession): Promise<StreamableFile> {
    const avatar = session.get('avatar');
    if (!avatar) throw new NotFoundException('You have no avatar.');
    return new StreamableFile(await this.avatars.read(id), { type: avatar.type });
  }

  @Post()
  @UseInterceptors(FileInterceptor('avatar', { limits: { fileSize: MAX_BYTES, fields: 2 } }))
  @UseFilters(UploadErrorFilter)
  @Redirect('/profile', HttpStatus.SEE_OTHER)
  async upload(
    @CurrentUser('id') id: string,
    @Session() session: HttpSession,
    @UploadedFile(image) file?: Express.Multer.File,
  ): Promise<void> {
    if (!file) return session.flash('errors', { avatar: 'Choose a file first.' });
    await this.avatars.save(id, file.buffer);
    session.set('avatar', { type: file.mimetype, savedAt: new Date() });
    session.flash('notice', 'Your avatar is saved.');
  }
}
