import { Inject, Injectable } from '@nestjs/common';
import { Features } from '../feature-registry.js';
import { sha256 } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { SCRIPT } from './page-script.js';
import { accentStyles, STYLESHEET } from './stylesheet.js';

/** The stylesheet of one app, with its accent and the styles of its features. */
@Injectable()
export class Assets {
  readonly stylesheet: string;
  /** In the files' URLs, so that browsers can keep them and still get the next release's. */
  readonly version: string;

  constructor(@Inject(SETTINGS) { pages }: AccountSettings, features: Features) {
    const ofFeatures = features.on.map(({ styles = '' }) => styles).join('');
    this.stylesheet = STYLESHEET + ofFeatures + (pages.accent ? accentStyles(pages.accent) : '');
    this.version = sha256(this.stylesheet + SCRIPT).slice(0, 8);
  }
}
