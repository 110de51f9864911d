import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, GoneException, HttpException, Post, Query, Res } from '@nestjs/common';
import { HttpSession, LockSession, ReadOnlySession, Session, SessionRegistry } from 'nest-latchkey';

/** Lets the parent process keep a handler waiting: it is told `held`, and answers `go`. */
function hold() {
  process.send('held');
  return new Promise((resolve) => process.on('message', (message) => message === 'go' && resolve()));
}

/** The session as it was loaded, or a 410 if it is not the one that the client means. Then a pause, for races. */
async function look(session, { life, pause, held }) {
  if (session.get('life') !== life) throw new GoneException();
  const { count, log, marks, locked } = session.all();
  const seen = { count, log: [...log], marks: Object.keys(marks).length, locked: [...locked] };
  if (pause) await sleep(Number(pause));
  if (held) await hold();
  return seen;
}

/** Notes one token in three ways, each of which merges differently. */
function note(session, token) {
  session.increment('count');
  session.push('log', token);
  session.get('marks')[token] = 1;
}

/** A session here is a ledger of tokens, so that a reader can tell which writes have landed, and how often. */
@Controller()
export class LedgerController {
  constructor(private readonly registry: SessionRegistry) {}

  @Get('plain')
  plain() {
    return {};
  }

  @Post('open')
  open(@Session() session: HttpSession, @Query('life') life) {
    session.set({ life, count: 0, log: [], marks: {}, locked: [] });
    return {};
  }

  @Get('read')
  read(@Session() session: HttpSession, @Query() query) {
    return look(session, query);
  }

  @Get('poll')
  @ReadOnlySession()
  poll(@Session() session: HttpSession, @Query() query) {
    return look(session, query);
  }

  @Post('write')
  async write(@Session() session: HttpSession, @Query() query) {
    const seen = await look(session, query);
    note(session, query.token);
    return seen;
  }

  @Post('write-and-reply')
  async writeAndReply(@Session() session: HttpSession, @Query() query, @Res() res) {
    res.send(await this.write(session, query));
  }

  @Post('write-and-throw')
  async writeAndThrow(@Session() session: HttpSession, @Query() query) {
    throw new HttpException(await this.write(session, query), 418);
  }

  /** Assigns the whole list, which loses a token unless the lock works. */
  @Post('write-locked')
  @LockSession({ wait: '2s', ttl: '1s' })
  async writeLocked(@Session() session: HttpSession, @Query() query) {
    const seen = await look(session, query);
    session.set('locked', [...seen.locked, query.token]);
    return seen;
  }

  @Post('regenerate')
  async regenerate(@Session() session: HttpSession, @Query() query) {
    const seen = await this.write(session, query);
    await session.regenerate();
    return seen;
  }

  @Post('regenerate-shared')
  async regenerateShared(@Session() session: HttpSession, @Query() query) {
    const seen = await this.write(session, query);
    await session.regenerate(false);
    return seen;
  }

  @Post('login')
  async login(@Session() session: HttpSession, @Query() query) {
    const seen = await this.write(session, query);
    await session.login(`user-${query.life}`);
    return seen;
  }

  @Post('logout')
  async logout(@Session() session: HttpSession, @Query() query) {
    const seen = await look(session, query);
    await session.logout();
    return seen;
  }

  @Post('revoke')
  async revoke(@Query('life') life) {
    await this.registry.revokeAllForUser(`user-${life}`);
    return {};
  }
}
