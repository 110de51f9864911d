interface ResolveInfo {
  parentType?: object;
  schema?: Record<'getQueryType' | 'getMutationType' | 'getSubscriptionType', () => unknown>;
}

/** Whether a resolver's arguments are those of a plain type's field. A query can be nested too, so depth tells nothing. */
export function isPlainField(args: readonly unknown[]): boolean {
  const { parentType, schema } = Object(args[3]) as ResolveInfo;
  if (!parentType || !schema) return false;
  return ![schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].includes(parentType);
}
