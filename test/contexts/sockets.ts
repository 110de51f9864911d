import { once } from 'node:events';
import { ModulesContainer } from '@nestjs/core';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { io } from 'socket.io-client';
import WebSocket from 'ws';

// By name, as these tests also run against the packed package.
export const openSocketsOf = ({ app }) =>
  [...app.get(ModulesContainer).values()]
    .flatMap((module) => [...module.providers.values()])
    .find(({ name }) => name === 'OtherContexts').instance.sockets;

/** Runs the periodic check of open sockets now. */
export const checkSockets = (instance) => openSocketsOf(instance).check();

/** Keeps the periodic check from closing a socket before the test has sent its message. */
export const stopChecks = (instance) => jest.spyOn(openSocketsOf(instance), 'check').mockResolvedValue(undefined);

/** Keeps what arrives until `next()` asks for it. */
export function inbox() {
  const [arrived, waiting] = [[], []];
  return {
    arrived,
    put: (item) => void (waiting.length > 0 ? waiting.shift()(item) : arrived.push(item)),
    next: () => (arrived.length > 0 ? Promise.resolve(arrived.shift()) : new Promise((take) => waiting.push(take))),
  };
}

function clientOver(received, send, closed, close) {
  /** The data of the next event, or `{ refused: code }`. */
  const next = async () => {
    const { event, data } = await received.next();
    return event === 'exception' ? { refused: data.code ?? data.message } : data;
  };
  return { send, next, ask: (event, data?) => (send(event, data), next()), unread: received.arrived, closed, close };
}

const connectSocketIo =
  (transport) =>
  async (url, headers = {}) => {
    const socket = io(url, { transports: [transport], extraHeaders: headers, reconnection: false, forceNew: true });
    const received = inbox();
    socket.onAny((event, data) => received.put({ event, data }));
    const closed = new Promise((resolve) => socket.on('disconnect', resolve));
    await new Promise((resolve, reject) => socket.on('connect', resolve).on('connect_error', reject));
    return clientOver(
      received,
      (event, data) => socket.emit(event, data),
      closed,
      () => socket.close(),
    );
  };

async function connectWs(url, headers = {}) {
  const socket = new WebSocket(url.replace('http', 'ws'), { headers });
  const received = inbox();
  socket.on('message', (text) => received.put(JSON.parse(text)));
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  return clientOver(
    received,
    (event, data) => socket.send(JSON.stringify({ event, data })),
    closed,
    () => socket.close(),
  );
}

/** The same client face over each library. `closedWith` is what `closed` gives when the session has ended. */
export const libraries = {
  'socket.io': { Adapter: IoAdapter, connect: connectSocketIo('websocket'), closedWith: 'io server disconnect' },
  'socket.io by polling': {
    Adapter: IoAdapter,
    connect: connectSocketIo('polling'),
    closedWith: 'io server disconnect',
  },
  ws: { Adapter: WsAdapter, connect: connectWs, closedWith: 1008 },
};

/** Sends an event from the server's side. */
export const sendTo = (client, event, data) =>
  client.nsp ? client.emit(event, data) : client.send(JSON.stringify({ event, data }));
