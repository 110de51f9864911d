// A process that stands between the apps and their stores, and holds back each answer as a network would.
import { connect, createServer } from 'node:net';

const DELAY = 1;
let [answers, held] = [0, 0];

function relayTo({ host, port }) {
  const server = createServer({ noDelay: true }, (app) => {
    const store = connect({ host, port, noDelay: true });
    app.on('data', (chunk) => store.write(chunk));
    store.on('data', (chunk) => setTimeout(pass, DELAY, app, chunk, performance.now()));
    for (const socket of [app, store]) {
      socket.on('error', () => undefined).on('close', () => (app.destroy(), store.destroy()));
    }
  });
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
}

function pass(app, chunk, arrived) {
  answers++;
  held += performance.now() - arrived;
  app.write(chunk);
}

// Timers are not exact, so the delay that they really gave is reported.
process.on('message', (message) => (message === 'mean' ? process.send(held / answers) : relayTo(message)));
process.on('disconnect', () => process.exit());
