import { Session } from '@nestjs/common';

/** For the stacks whose session is a plain object on the request. */
export const plainSessionRoutes = {
  open: {
    parameters: [Session()],
    handler: (data, n) => void Object.assign(data, { name: `visitor-${n}`, count: 0 }),
  },
  read: { parameters: [Session()], handler: (data) => data.name },
  write: { parameters: [Session()], handler: (data) => String(++data.count) },
};
