export type { TicketPoolSpec } from '../src/api/types.generated.js';
export type { PoolSettings, PresetName } from '../src/create/presets.js';
export type { HttpRouteOptions, IngressOptions, SignInOptions } from './entrance.js';
export type { InstalledOperator } from './gateway.js';
export type { IngressController } from './ingress-annotations.js';
export type { OperatorNetworkPolicyOptions } from './operator-network-policy.js';
export { TicketPoolOperator, type TicketPoolOperatorProps } from './operator.js';
export { TicketPool, type NamedDeployment, type TicketPoolProps } from './ticket-pool.js';
export { TicketedApp, type TicketedAppProps } from './ticketed-app.js';
