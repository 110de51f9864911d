import type { IncomingMessage, ServerResponse } from 'node:http';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { Body, Controller, Get, Header, HttpCode, Post, Req, Res } from '@nestjs/common';
import { CurrentOrg, OrgPermissions, Scopes, type Organization } from 'nest-latchkey/accounts';
import { TasksService } from './tasks.service.js';

/** The scope is what the member has allowed the app. The permission is what their role allows them. */
@Scopes('tasks:read')
@OrgPermissions('tasks:read')
@Controller('mcp')
export class McpController {
  constructor(private readonly tasks: TasksService) {}

  /** Each request gets a server of its own, so nothing outlasts the check of its token. */
  @Post()
  async handle(
    @CurrentOrg() org: Organization,
    @Req() req: IncomingMessage,
    @Res() res: ServerResponse,
    @Body() body: unknown,
  ) {
    const server = new McpServer({ name: 'tracker', version: '1.0.0' });
    server.registerTool(
      'list_tasks',
      { description: `Lists the tasks of ${org.name}.`, annotations: { readOnlyHint: true } },
      async () => ({ content: [{ type: 'text', text: JSON.stringify(await this.tasks.summaries(org.id)) }] }),
    );
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    res.on('close', () => void server.close());
    await server.connect(transport);
    await transport.handleRequest(req, res, body);
  }

  /** This tells a client that there is no stream to listen to. */
  @Get()
  @HttpCode(405)
  @Header('Allow', 'POST')
  noStream() {
    return 'Use POST.';
  }
}
