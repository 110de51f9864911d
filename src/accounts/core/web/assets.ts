import { Injectable } from '@nestjs/common';
import { Features } from '../feature-registry.js';
import { sha256 } from '../session-port.js';
import { STYLESHEET } from './stylesheet.js';

declare module '../feature.js' {
  interface Feature {
    /** Its own CSS, which goes into the one stylesheet while it is on. Keep each rule under an `lk-` class. */
    readonly styles?: string;
  }
}

/** The stylesheet of one app. */
@Injectable()
export class Assets {
  readonly stylesheet: string;
  /** In the files' URLs, so that browsers can keep them and still get the next release's. */
  readonly version: string;

  constructor(features: Features) {
    this.stylesheet = STYLESHEET + features.on.map(({ styles = '' }) => styles).join('');
    this.version = sha256(this.stylesheet).slice(0, 8);
  }
}
