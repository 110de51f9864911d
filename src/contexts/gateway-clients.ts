import type { LatchkeyError } from '../errors.js';

/** What is used of a socket.io `Socket` or a ws `WebSocket`. Another adapter's client may have none of it. */
export interface GatewayClient {
  request?: unknown;
  readyState?: number;
  conn?: { close(): unknown };
  once?(event: string, listener: () => void): unknown;
  emit?(event: string, data: unknown): unknown;
  send?(text: string): unknown;
  disconnect?(closeTransport: boolean): unknown;
  close?(code: number, reason: string): unknown;
  pause?(): void;
  resume?(): void;
}

const WS_OPEN = 1;
const POLICY_VIOLATION = 1008;

const isWebSocket = (client: GatewayClient): boolean => typeof client.readyState === 'number';

export const isGone = (client: GatewayClient): boolean => isWebSocket(client) && client.readyState !== WS_OPEN;

export function onClose(client: GatewayClient, listener: () => void): void {
  client.once?.(isWebSocket(client) ? 'close' : 'disconnect', listener);
}

/** socket.io's client connects again by itself only if its transport closes without a word. */
export function closeClient(client: GatewayClient, mayReconnect = false): void {
  if (mayReconnect && client.conn) client.conn.close();
  else if (client.disconnect) client.disconnect(true);
  else client.close?.(POLICY_VIOLATION, 'SESSION_ENDED');
}

/** As Nest reports a `WsException`, with the code and the status beside the message. */
export function sendError(client: GatewayClient, error: LatchkeyError, pattern: unknown): void {
  const data = { status: 'error', ...(error.getResponse() as object), cause: { pattern } };
  if (!isWebSocket(client)) client.emit?.('exception', data);
  else if (!isGone(client)) client.send?.(JSON.stringify({ event: 'exception', data }));
}
