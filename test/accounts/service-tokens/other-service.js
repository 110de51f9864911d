// Another service. All that it has is `jose`, with its default cache, and the URL of the keys.
import { createRemoteJWKSet, jwtVerify } from 'jose';

const keys = createRemoteJWKSet(new URL(process.argv[2]));

process.on('message', async ({ token, now }) => {
  // The cache goes by this clock, which the test moves with the app's.
  Date.now = () => now;
  const expected = { issuer: 'https://shop.example/account', audience: 'billing', currentDate: new Date(now) };
  const outcome = await jwtVerify(token, keys, expected).then(
    ({ payload }) => payload.sub,
    ({ code }) => code,
  );
  process.send(outcome);
});
