import { FileTypeValidator, HttpStatus, ParseFilePipe } from '@nestjs/common';

/** No SVG, as it can hold scripts. */
export const IMAGE_TYPES = ['image/png', 'image/jpeg', 'image/webp'];

/** Goes by the file's content, not by its name or by what the browser claims. */
export const imagePipe = new ParseFilePipe({
  validators: [new FileTypeValidator({ fileType: new RegExp(`^(${IMAGE_TYPES.join('|')})$`), overrideMimeType: true })],
  fileIsRequired: false,
  errorHttpStatusCode: HttpStatus.UNSUPPORTED_MEDIA_TYPE,
});
