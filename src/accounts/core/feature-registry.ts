import type { Type } from '@nestjs/common';
import type { FeatureHooks } from './feature-hooks.js';
import { isOn, type Feature } from './feature.js';
import type { AccountSettings } from './settings.js';
import type { Endpoint } from './web/endpoint.js';
import type { Route, Use } from './web/route.js';
import type { Schema } from './web/schema.js';
import * as schema from './web/schema.js';

/** Inject this in place of `Features` to be made after every service is. */
export const CONNECTED_FEATURES = Symbol('ConnectedFeatures');

/** The features of one app. */
export class Features {
  readonly on: readonly Feature[];
  readonly routes: readonly Route[];
  readonly endpoints: readonly Endpoint[];
  readonly hooks: FeatureHooks[] = [];
  private readonly services = new Map<unknown, object | undefined>([[Features, this]]);

  constructor(
    readonly all: readonly Feature[],
    settings: AccountSettings,
  ) {
    this.on = all.filter((feature) => isOn(feature, settings));
    const routes = settings.routes ? this.on.flatMap((feature) => feature.routes ?? []) : [];
    const endpoints = settings.routes ? this.on.flatMap((feature) => feature.endpoints ?? []) : [];
    this.endpoints = endpoints.filter((endpoint) => endpoint.isOn?.(settings) ?? true);
    const parts = Object.assign({}, ...this.on.map(({ accountPart }) => accountPart?.schemas(settings))) as Record<
      string,
      Schema
    >;
    this.routes = routes
      .filter((route) => (route.isOn?.(settings) ?? true) && (route.access !== 'admin' || settings.admin.hasArea))
      // Express takes the first route that fits, and one with a parameter must not take a fixed path.
      .sort((a, b) => Number(a.path.includes(':')) - Number(b.path.includes(':')))
      .map((route) => ({ ...route, answer: route.answer && schema.withAccountParts(route.answer, parts) }));
  }

  readonly use: Use = <T>(service: Type<T>) => this.services.get(service) as T;

  /** The features' services inject those of `core`, so `core` can only be given them afterwards. */
  connect(types: readonly Type[], services: readonly object[]): this {
    types.forEach((type, at) => this.services.set(type, services[at]));
    for (const feature of this.all) {
      const { hooks = [], hooksEvenWhenOff = [] } = feature;
      this.hooks.push(...[...(this.on.includes(feature) ? hooks : []), ...hooksEvenWhenOff].map(this.use));
    }
    return this;
  }
}
