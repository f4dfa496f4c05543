/** The reasons of conditions and Events. docs/reference/reasons.md explains each. */
export const Reason = {
  Serving: 'Serving',
  ScaledToZero: 'ScaledToZero',
  BasePodsUnused: 'BasePodsUnused',
  Paused: 'Paused',
  Deleting: 'Deleting',
  PodsStarting: 'PodsStarting',
  RollingOut: 'RollingOut',
  AsExpected: 'AsExpected',
  AtMaxScaledPods: 'AtMaxScaledPods',
  InvalidSpec: 'InvalidSpec',
  AddressConflict: 'AddressConflict',
  AddressOverlap: 'AddressOverlap',
  NamespaceUnreadable: 'NamespaceUnreadable',
  PodConflict: 'PodConflict',
  PortNotListed: 'PortNotListed',
  PortUnavailable: 'PortUnavailable',
  DeploymentNotFound: 'DeploymentNotFound',
  NoPods: 'NoPods',
  PodCreateFailed: 'PodCreateFailed',
  PodNotReady: 'PodNotReady',
  PodLost: 'PodLost',
  AppNotAnswering: 'AppNotAnswering',
  QueueFull: 'QueueFull',
  BackendInvalid: 'BackendInvalid',
  SidecarUnavailable: 'SidecarUnavailable',
  TicketsDamaged: 'TicketsDamaged',
  WriteFailed: 'WriteFailed',
  BudgetFailed: 'BudgetFailed',
  FinalizerFailed: 'FinalizerFailed',
  ReplicaUnreachable: 'ReplicaUnreachable',
  InternalError: 'InternalError',
  WindowOpened: 'WindowOpened',
  ScaledUp: 'ScaledUp',
  ScaledDown: 'ScaledDown',
} as const;
export type Reason = (typeof Reason)[keyof typeof Reason];

export interface Explanation {
  readonly reason: Reason;
  readonly message: string;
}
