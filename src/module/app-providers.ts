import { setImmediate as nextTurn } from 'node:timers/promises';
import type { InjectionToken, Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import { LatchkeyError } from '../errors.js';

// Nest makes all providers side by side, and has no public way to ask how far it has come with one.

export const providersOf = (modules: ModulesContainer): InstanceWrapper[] =>
  [...modules.values()].flatMap((module) => [...module.providers.values()]);

/** Waits until Nest has made the provider, and fails as it does. */
export async function untilMade({ settlementSignal }: InstanceWrapper): Promise<void> {
  const failure = await settlementSignal?.asPromise();
  if (failure) throw failure as Error;
}

const providing = (modules: ModulesContainer, token: InjectionToken): InstanceWrapper[] =>
  providersOf(modules).filter((provider) => provider.token === token);

export async function untilAllMade(modules: ModulesContainer, token: InjectionToken): Promise<void> {
  await Promise.all(providing(modules, token).map(untilMade));
}

/** Whether a factory of the app has yet to give its result. */
export async function areFactoriesRunning(modules: ModulesContainer): Promise<boolean> {
  const running = Symbol();
  const factories = providersOf(modules).filter(({ isFactory, scope }) => isFactory && !scope);
  // Of two promises that are settled, the first wins a race.
  const states = factories.map((it) => Promise.race([it.settlementSignal?.asPromise(), Promise.resolve(running)]));
  return (await Promise.all(states)).includes(running);
}

/**
 * For an optional dependency that came as `undefined`. Nest gives that also for a provider that exists, if it has failed
 * or is part of a circle. This throws the true cause then.
 */
export async function assertNotWithheld(modules: ModulesContainer, token: InjectionToken): Promise<void> {
  assertNoCircle(modules, token);
  await untilAllMade(modules, token);
}

/** Nest 11 does not notice a circle of more than two providers. The boot would hang, or the process end without a word. */
export const circleWatch = (token: InjectionToken): Provider => ({
  provide: Symbol('CircleWatch'),
  inject: [ModulesContainer],
  // After one turn of the event loop, Nest has looked up what each constructor and factory needs.
  useFactory: (modules: ModulesContainer) =>
    Promise.race([untilAllMade(modules, token), nextTurn().then(() => assertNoCircle(modules, token))]),
});

function assertNoCircle(modules: ModulesContainer, token: InjectionToken): void {
  for (const provider of providing(modules, token)) {
    const circle = pathTo(provider, provider, new Set());
    if (circle) throw circleError(circle);
  }
}

/** The providers through which `from` depends on `goal`, beginning with `from`. */
function pathTo(
  goal: InstanceWrapper,
  from: InstanceWrapper,
  seen: Set<InstanceWrapper>,
): InstanceWrapper[] | undefined {
  // Nobody waits for a provider that uses forwardRef().
  if (seen.has(from) || from.forwardRef) return undefined;
  seen.add(from);
  // The lists are missing where there is nothing to list, and have holes for what is optional.
  const parameters = from.getCtorMetadata() as (InstanceWrapper | undefined)[] | undefined;
  const properties = from.getPropertiesMetadata() as { wrapper: InstanceWrapper }[] | undefined;
  for (const next of [...(parameters ?? []), ...(properties ?? []).map(({ wrapper }) => wrapper)]) {
    const rest = next === goal ? [] : next && pathTo(goal, next, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function circleError(circle: InstanceWrapper[]): LatchkeyError {
  const isIn = (name: RegExp) => (provider: InstanceWrapper) => name.test(provider.host?.name ?? '');
  const start = Math.max(circle.findIndex(isIn(/^(Session|Accounts)Module$/)), 0);
  const others = [...circle.slice(start + 1), ...circle.slice(0, start)];
  // From the first of Latchkey's own services on, the names would tell the app's author nothing.
  const shown = others.slice(0, others.findIndex(isIn(/^(Session|Accounts)CoreModule$/)) + 1 || undefined);
  return new LatchkeyError(
    'INVALID_OPTION',
    `${circle[start]?.host?.name}.forRootAsync() injects ${shown.map(({ name }) => String(name)).join(', which needs ')}, ` +
      'which needs the options that this factory is to give. Inject ModuleRef instead, and call ' +
      'moduleRef.get(YourService, { strict: false }) inside the hook that uses it.',
  );
}
