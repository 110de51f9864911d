import { CONNECTED_FEATURES } from '../../src/accounts/core/feature-registry.js';

const MESSAGE = { type: 'object', properties: { message: { type: 'string' } } };

/** The paths within `value` at which it is not what `schema` declares. */
function mismatches(schema, value, path) {
  if (value === null && schema.nullable) return [];
  const type = Array.isArray(value) ? 'array' : Number.isInteger(value) ? 'integer' : typeof value;
  if (value === null || type !== schema.type) return [path];
  if (schema.items) return value.flatMap((item) => mismatches(schema.items, item, path));
  // The app types its own profile fields.
  const properties = Object.entries(schema.properties ?? {}).filter(
    ([name]) => name !== 'profile' && (name in value || (schema.required?.includes(name) ?? true)),
  );
  return properties.flatMap(([name, it]) => mismatches(it, value[name], `${path} ${name}`));
}

/** The same client, which adds to `wrong` each part of an answer that is not what its route declares. */
export function checkingAnswers(client, site, wrong) {
  const { routes } = site.apps[0].app.get(CONNECTED_FEATURES);
  const checked =
    (method, call) =>
    async (path, ...rest) => {
      const answer = await call(path, ...rest);
      const route = routes.find((it) => it.method === method && it.path === path);
      for (const it of mismatches(route.answer ?? MESSAGE, answer, `${method} ${path}:`)) wrong.add(it);
      return answer;
    };
  return { ...client, get: checked('GET', client.get), post: checked('POST', client.post) };
}
