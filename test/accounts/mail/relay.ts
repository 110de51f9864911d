import type { AddressInfo } from 'node:net';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';

export const reply = (responseCode, text) => Object.assign(new Error(text), { responseCode });

/** A real SMTP server. `answer` gives its reply to each whole mail, and it greets nobody while `isSilent`. */
export async function startRelay(options = {}) {
  const state = { tries: [], accepted: [], logins: [], connections: 0, isSilent: false, answer: (_mail) => undefined };
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 50,
    onConnect(_session, done) {
      state.connections++;
      if (!state.isSilent) done();
    },
    onAuth({ username, password }, _session, done) {
      state.logins.push([username, password]);
      done(null, { user: username });
    },
    async onData(stream, { envelope }, done) {
      const { messageId, text } = await simpleParser(stream);
      const mail = { to: envelope.rcptTo[0].address, messageId, link: /https?:\S+/.exec(text)[0] };
      state.tries.push(mail);
      const refusal = await state.answer(mail);
      if (!refusal) state.accepted.push(mail);
      done(refusal);
    },
    ...options,
  });
  // A client that is killed resets its connection.
  server.on('error', () => undefined);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.server.address() as AddressInfo;
  return Object.assign(state, {
    port,
    mailer: (more = {}) => ({ smtp: { host: '127.0.0.1', port, ...more }, from: 'Shop <shop@example.com>' }),
    close: () => new Promise((resolve) => server.close(resolve)),
  });
}
