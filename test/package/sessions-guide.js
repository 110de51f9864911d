// Follows docs/guides/sessions-only.md in an app that has the packed package and no ORM: its files and its curl commands.
import assert from 'node:assert/strict';
import { followPage } from './reader.js';

/** A command's comment is its answer: the whole body, or the status and the code of a refusal. */
async function runCommands({ section, project }) {
  for (const line of section.blocks('sh').flatMap((block) => block.split('\n'))) {
    const [command, expected = ''] = line.split(' # ');
    const [body, status] = (await project.shell(`${command} -sS -w '\\n%{http_code}'`)).split('\n');
    const answer = status.startsWith('2') ? body : `${status} ${JSON.parse(body).code}`;
    assert.equal(answer, expected, `"${command}" gave ${answer}`);
  }
}

const STEPS = {
  'Create the app': ({ project, text }) => project.assertInstalls(text, []),

  'Add a cart and a login': ({ section, project }) => project.paste(section),

  async 'Fill the cart'(step) {
    await runCommands(step);
    // The next step finds the cart again.
    await step.project.restart();
  },

  async 'Log in and out'(step) {
    const body = new URLSearchParams({ name: 'bob', password: 'wrong' });
    assert.equal((await fetch(`${step.project.origin}/login`, { method: 'POST', body })).status, 401);
    await runCommands(step);
  },
};

export const followSessionsGuide = (app) => followPage(app, 'docs/guides/sessions-only.md', STEPS);
