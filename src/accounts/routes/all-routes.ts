import { adminRoutes } from './admin-routes.js';
import { guestRoutes } from './guest-routes.js';
import { memberRoutes } from './member-routes.js';

export const ROUTES = [...guestRoutes, ...memberRoutes, ...adminRoutes];
