import type { Feature } from '../../core/feature.js';
import { IndexProgress } from './index-progress.js';
import { KEYS, migration, PROGRESS, TEXTS } from './tables.js';
import { WordReader } from './word-reader.js';
import { WordUpkeep } from './word-upkeep.js';
import { WordWriter } from './word-writer.js';

declare module '../../core/contributions.js' {
  interface Contributions {
    wordIndex: object;
  }
}

/** The words by which accounts are found. It is on with `admin: false` too, for `AccountsService.search()`. */
export const wordIndex: Feature = {
  services: [IndexProgress, WordWriter, WordUpkeep, WordReader],
  hooks: [WordWriter, WordUpkeep],
  tables: [TEXTS, KEYS, PROGRESS],
  migrations: [migration],
};
