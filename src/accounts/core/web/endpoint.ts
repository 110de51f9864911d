import type { Call, Route } from './route.js';

export interface EndpointAnswer {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

/** An address that speaks a protocol of its own to another server. It has no session, no page and no place in OpenAPI. */
export interface Endpoint {
  /** `ALL` takes what the endpoints before it have left. */
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'ALL';
  /** Relative to the option `path`. */
  readonly path: string;
  /** Default: whenever its feature is. */
  readonly isOn?: Route['isOn'];
  /** The media type of its bodies, which it reads itself. */
  readonly bodyType?: string;
  readonly handle: (call: Pick<Call, 'use' | 'request' | 'urls' | 'texts' | 'params'>) => Promise<EndpointAnswer>;
  /** Answers for what is thrown before `handle`, such as a guard's refusal. */
  readonly refuse?: (error: unknown) => EndpointAnswer;
}

/** For what takes no cookie, and so may be called from any page. */
export const FOR_ANY_ORIGIN = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Headers': 'Authorization, *',
  'Access-Control-Expose-Headers': 'WWW-Authenticate',
};

export const jsonAnswer = (status: number, json: unknown, headers: Record<string, string> = {}): EndpointAnswer => ({
  status,
  headers: { 'Content-Type': 'application/json; charset=utf-8', ...FOR_ANY_ORIGIN, ...headers },
  body: JSON.stringify(json),
});
