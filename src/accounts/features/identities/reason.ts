/** Why a login through a provider was refused. It is the refusal's `cause`, is meant for the log, and holds no secret. */
export class Reason extends Error {}
