/**
 * Whether Fastify has middleware beside the one that loads the session. Only a private list of @fastify/middie tells.
 * It is read once, at boot. If the list is gone the answer is yes, which costs a little speed and nothing else.
 */
export function hasOtherMiddleware(fastify: object): boolean {
  const key = Object.getOwnPropertySymbols(fastify).find((it) => it.description === 'fastify-middie-middlewares');
  const list: unknown = key && Reflect.get(fastify, key);
  return !Array.isArray(list) || list.length !== 1;
}
