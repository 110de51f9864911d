import { Features } from '../../core/feature-registry.js';
import type { Fields, Shape } from '../../core/input/fields.js';
import { Confirmation } from '../../core/login/confirmation.js';
import type { TextKey } from '../../core/texts/texts.js';
import type { PageData } from '../../core/web/page.js';
import { get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import { OrganizationAccess, type Entry } from './access.js';
import type { Acting } from './organization-steps.js';
import { withRoles, type Membership, type OrganizationDetails } from './organization.js';
import { hasRole, type BuiltInRole } from './roles.js';

/** A route under `organizations/:organization`. */
export interface OrganizationRoute extends Route {
  /** The least role that it asks for, or `null` for a route that any member may use whatever the policy. */
  readonly organizationRole: BuiltInRole | null;
  /** For a page that has a link among the organization's tabs. */
  readonly tab?: { readonly order: number; readonly label: TextKey };
}

/** What an organization's route has beside any other. */
export interface OrganizationCall extends Call {
  readonly organization: OrganizationDetails;
  /** The member's own. */
  readonly roles: readonly string[];
  readonly by: Acting;
  /** For the frame of a page. */
  readonly frame: PageData;
  /** The address of another of the organization's routes. */
  readonly pathTo: (route: string) => string;
}

type Definition<Input extends Shape> = Omit<Parameters<typeof get<Input>>[1], 'access' | 'handle' | 'precondition'> &
  Pick<OrganizationRoute, 'tab'> & {
    readonly role: OrganizationRoute['organizationRole'];
    readonly needsConfirmation?: boolean;
    readonly handle: (call: OrganizationCall, input: Fields<Input>) => Outcome | Promise<Outcome>;
  };

export const apiTag = 'Organizations';

const START = 'organizations/:organization';

/** Links name an organization by its slug. Forms name it by its id, as a slug can pass to another while a tab is open. */
export const routeOf = (idOrSlug: string, route = ''): string => `organizations/${idOrSlug}${route && `/${route}`}`;

export const isOrganizationRoute = (route: Route): route is OrganizationRoute => 'organizationRole' in route;

function admit({ use, request, params }: Call, role: BuiltInRole | null): Promise<Entry> {
  return use(OrganizationAccess).admit(request, {
    named: params.organization ?? '',
    roles: role === 'admin' || role === 'owner' ? [role] : undefined,
    ignoresPolicy: role === null,
    mayRedirect: true,
  });
}

async function enter(call: Call, role: BuiltInRole | null): Promise<OrganizationCall> {
  const { use, request, urls } = call;
  const { organization, roles } = (await admit(call, role)).membership as Membership;
  const organizationTabs = use(Features)
    .routes.filter(isOrganizationRoute)
    .flatMap(({ tab, path, organizationRole: least }) =>
      tab && (least === null || least === 'member' || hasRole(roles, least))
        ? { ...tab, route: path.slice(START.length + 1) }
        : [],
    )
    .sort((a, b) => a.order - b.order);
  return {
    ...call,
    organization,
    roles,
    by: { request, account: call.account(), role: role ?? undefined },
    frame: { organization: withRoles(organization, roles), organizationTabs },
    pathTo: (route) => urls.path(routeOf(organization.slug, route)),
  };
}

const define =
  (method: typeof get) =>
  <Input extends Shape>(
    path: string,
    { role, tab, needsConfirmation, handle, ...rest }: Definition<Input>,
  ): OrganizationRoute => ({
    ...method<Input>(routeOf(':organization', path), {
      ...rest,
      access: 'member',
      apiTag,
      allowsConfined: true,
      // Before the input is read, so that a stranger learns nothing from what is wrong with it.
      async precondition(call) {
        await admit(call, role);
        if (needsConfirmation) call.use(Confirmation).require();
        else if (method === post && (role === 'admin' || role === 'owner')) call.use(Confirmation).requireDevice();
      },
      handle: async (call, input) => handle(await enter(call, role), input),
    }),
    organizationRole: role,
    tab,
  });

export const getInOrganization = define(get);
export const postInOrganization = define(post);
