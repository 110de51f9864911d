/** The part of an Express app that takes in a request. */
interface ExpressApp {
  request: object;
  response: object;
  handle: (this: ExpressApp, req: object, res: object, done?: unknown) => unknown;
}

const PASSING = Symbol('passing');

function settle(target: object, prototype: object): void {
  Object.setPrototypeOf(target, prototype);
  // Deleting a property turns the object into a dictionary.
  Reflect.set(target, PASSING, true);
  Reflect.deleteProperty(target, PASSING);
}

/**
 * Express swaps the prototypes of each request and response. From then on V8 makes a new hidden class for every property
 * that anyone adds to them, and no inline cache ever hits. Dictionaries share one class. Only the speed changes.
 */
export function shareShapes(app: ExpressApp): void {
  const { handle } = app;
  app.handle = function (req, res, done) {
    settle(req, this.request);
    settle(res, this.response);
    return handle.call(this, req, res, done);
  };
}
