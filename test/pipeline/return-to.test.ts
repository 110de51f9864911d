import { FastifyAdapter } from '@nestjs/platform-fastify';
import { startSite } from '../accounts/site.js';

test.each(['express', 'fastify'])('returnTo has the mount path once when the app strips it on %s', async (name) => {
  const strip = ({ url }) => url.replace(/^\/shop/, '') || '/';
  const site = await startSite({
    accounts: { baseUrl: 'https://shop.example/shop' },
    adapter: name === 'express' ? name : new FastifyAdapter({ rewriteUrl: strip }),
    setup: (app) => name === 'express' && app.use((req, _res, next) => ((req.url = strip(req)), next())),
  });
  try {
    // The second is a request from which a proxy has stripped the path.
    for (const path of ['/shop/me?a=1', '/me?a=1']) {
      expect((await site.browser().get(path)).headers.location).toBe(
        '/shop/account/login?returnTo=%2Fshop%2Fme%3Fa%3D1',
      );
    }
  } finally {
    await site.close();
  }
});
