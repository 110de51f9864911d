import { mainKind } from '../../support/databases.js';
import { testBadInput } from './bad-input.js';

testBadInput(mainKind, ['paths', 'fields']);
