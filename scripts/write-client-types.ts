import { writeFileSync } from 'node:fs';
import { clientTypes, TYPES_FILE } from './client-types.js';

writeFileSync(TYPES_FILE, await clientTypes());
