import { loadFixture } from '../accounts/stored-fixtures.js';
import { testDeploys } from './side-by-side.js';

testDeploys({
  beginsWithCommand: true,
  async load(database) {
    const { writtenAt, secrets } = await loadFixture('accounts-2', database);
    return { writtenAt, secrets, username: 'Zoë', cookies: secrets.cookies.member };
  },
});
