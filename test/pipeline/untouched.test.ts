import { startApp } from '../support/apps.js';
import { route, scriptedController } from '../support/scripted.js';

test("a request keeps its URL, and a response Node's own headers", async () => {
  const site = await startApp({ controllers: [scriptedController()] });
  const path = `${route((_, req) => req.url)}?page=2`;
  const { body, headers } = await site
    .client()
    .get(path)
    .finally(() => site.close());
  expect(body.value).toBe(path);
  expect(headers.date).toMatch(/ GMT$/);
});
