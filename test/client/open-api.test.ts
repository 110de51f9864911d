import { Controller, Get } from '@nestjs/common';
import { ApiBearerAuth, ApiOperation, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Authenticated, Permissions, Public, Roles } from 'nest-latchkey';
import { startApp } from '../support/apps.js';

@Controller()
class MixedController {
  @Get('open') open() {}
  @Authenticated() @Get('member') member() {}
  @Roles('editor') @Get('role') role() {}
  @Permissions('orders:read') @Get('permission') permission() {}
  @ApiBearerAuth() @Roles('editor') @Get('own-scheme') ownScheme() {}
  @ApiOperation({ security: [] }) @Roles('editor') @Get('own-operation') ownOperation() {}
}

@Roles('admin')
@Controller('staff')
class StaffController {
  @Get('closed') closed() {}
  @Public() @Get('open') open() {}
}

@ApiBearerAuth()
@Controller('jwt')
class JwtController {
  @Authenticated() @Get() own() {}
}

class Listing {
  @Get() list() {}
}
@Controller('books')
class BooksController extends Listing {}
@Roles('admin')
@Controller('orders')
class OrdersController extends Listing {}

test("without accounts, the app's routes that need a user have security, unless the app has said otherwise", async () => {
  let document;
  const app = await startApp({
    controllers: [MixedController, StaffController, JwtController, BooksController, OrdersController],
    // As in main.ts, the document is made before the app listens.
    setup(nest) {
      const config = new DocumentBuilder().addCookieAuth('sid', undefined, 'session').build();
      document = SwaggerModule.createDocument(nest, config);
    },
  });
  await app.close();

  const session = [{ session: [] }];
  expect(document.components.securitySchemes).toEqual({ session: { type: 'apiKey', in: 'cookie', name: 'sid' } });
  expect(Object.fromEntries(Object.entries(document.paths).map(([path, { get }]) => [path, get.security]))).toEqual({
    '/open': undefined,
    '/member': session,
    '/role': session,
    '/permission': session,
    '/own-scheme': [{ bearer: [] }],
    '/own-operation': [],
    '/staff/closed': session,
    '/staff/open': undefined,
    '/jwt': [{ bearer: [] }],
    '/books': undefined,
    '/orders': undefined,
  });
});
