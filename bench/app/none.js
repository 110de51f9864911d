// The ceiling: the same routes with no session. The cookie names the visitor, so that answers can be checked alike.
import { Req, Res } from '@nestjs/common';

const counts = new Map();
const visitor = (req) => req.headers.cookie.slice(2);

export default () => ({
  open: {
    parameters: [Res({ passthrough: true })],
    handler(res, n) {
      counts.set(n, 0);
      res.setHeader('Set-Cookie', `n=${n}`);
    },
  },
  read: { parameters: [Req()], handler: (req) => `visitor-${visitor(req)}` },
  write: {
    parameters: [Req()],
    handler: (req) => String(counts.set(visitor(req), counts.get(visitor(req)) + 1).get(visitor(req))),
  },
});
