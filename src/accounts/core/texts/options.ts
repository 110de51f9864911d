import * as is from '../../../options/checks.js';
import { checkTexts, type TextKey } from './texts.js';

export interface TextOptions {
  /** Replaces texts of pages, errors and mail. They are plain text, with `{placeholders}`. */
  texts?: Partial<Record<TextKey, string>>;
}

export const textOptions = (keys: readonly string[]) => ({ texts: is.withDefault(checkTexts(keys), {}) });
