import { All, Controller, Param, Req, Res } from '@nestjs/common';
import { HttpSession, Session } from 'nest-latchkey';

const scripts = new Map();

/**
 * Lets a test write its handler in place: `client.get(route((session, req, res) => session.get('a')))`. The answer is
 * `{ value }`, with what the handler returned.
 */
export function route(handler, base = '/run') {
  const name = `s${scripts.size}`;
  scripts.set(name, handler);
  return `${base}/${name}`;
}

/** Runs the handler in a POST, and gives what it returned. Any error answer fails the test. */
export async function run(client, handler, base?) {
  const { status, body, text } = await client.post(route(handler, base));
  if (status >= 300) throw new Error(`Answered ${status}: ${text}`);
  return body.value;
}

/** A controller for `route()` under `path`, with extra decorators on its handler. */
export function scriptedController(path = 'run', ...decorators) {
  @Controller(path)
  class ScriptedController {
    @All(':name')
    async handle(@Param('name') name, @Session() session: HttpSession, @Req() req, @Res({ passthrough: true }) res) {
      return { value: await scripts.get(name)(session, req, res) };
    }
  }
  const { prototype } = ScriptedController;
  for (const decorate of decorators)
    decorate(prototype, 'handle', Object.getOwnPropertyDescriptor(prototype, 'handle'));
  return ScriptedController;
}

/** A meeting point: `reached` resolves once `count` handlers wait in `wait()`, and `open()` lets them go on. */
export function barrier(count = 1) {
  let open, arrive;
  const opened = new Promise((resolve) => (open = resolve));
  const reached = new Promise((resolve) => (arrive = resolve));
  const wait = () => {
    if (--count === 0) arrive();
    return opened;
  };
  return { wait, reached, open };
}
