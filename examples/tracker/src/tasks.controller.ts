import { Body, Controller, Get, Param, ParseBoolPipe, ParseIntPipe, Post, Redirect } from '@nestjs/common';
import { CurrentOrg, OrganizationsService, OrgPermissions, type Organization } from 'nest-latchkey/accounts';
import { layout } from './layout.js';
import { TasksService } from './tasks.service.js';
import { tasksUrl, tasksView } from './tasks.view.js';

@Controller()
export class TasksController {
  constructor(
    private readonly tasks: TasksService,
    private readonly organizations: OrganizationsService,
  ) {}

  /** This address names no organization, so it gets the session's active one. Without one, Latchkey asks which. */
  @Get()
  @Redirect()
  home(@CurrentOrg() org: Organization) {
    return { url: tasksUrl(org) };
  }

  @OrgPermissions('tasks:read')
  @Get(':organization/tasks')
  async page(@CurrentOrg() org: Organization) {
    const content = tasksView(org, {
      tasks: await this.tasks.list(org.id),
      members: await this.tasks.members(org.id),
      mayWrite: this.organizations.can('tasks:write'),
      mayDelete: this.organizations.can('tasks:delete'),
    });
    return layout(org.name, await this.organizations.switcher(), content);
  }

  /** For scripts. An organization's key passes `@OrgPermissions()` too. */
  @OrgPermissions('tasks:read')
  @Get(':organization/tasks.json')
  list(@CurrentOrg('id') organizationId: string) {
    return this.tasks.summaries(organizationId);
  }

  @OrgPermissions('tasks:write')
  @Post(':organization/tasks')
  @Redirect('/', 303)
  async add(@CurrentOrg() org: Organization, @Body('title') title: unknown, @Body('assignee') assignee: unknown) {
    await this.tasks.add(org.id, title, assignee);
    return { url: tasksUrl(org) };
  }

  @OrgPermissions('tasks:write')
  @Post(':organization/tasks/:id')
  @Redirect('/', 303)
  async setDone(
    @CurrentOrg() org: Organization,
    @Param('id', ParseIntPipe) id: number,
    @Body('done', ParseBoolPipe) done: boolean,
  ) {
    await this.tasks.setDone(org.id, id, done);
    return { url: tasksUrl(org) };
  }

  @OrgPermissions('tasks:delete')
  @Post(':organization/tasks/:id/delete')
  @Redirect('/', 303)
  async delete(@CurrentOrg() org: Organization, @Param('id', ParseIntPipe) id: number) {
    await this.tasks.delete(org.id, id);
    return { url: tasksUrl(org) };
  }
}
