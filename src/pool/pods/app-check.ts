/**
 * Whether a Pod's app answers. Readiness does not say: a blocked R process passes a TCP probe. So the leader sends the
 * app a request when the Pod turns ready and whenever a slot on it is vacated, and repeats it until there is a reply.
 */
import { Reason, type Explanation } from '../status/condition-reasons.js';
import type { Backend } from '../tickets/session.js';
import type { PoolPod } from './pool-pod.js';

const SILENT_AFTER_MS = 2000;
/** A Pod without a readiness probe is ready before its app listens. For this long the pool adds no other in its place. */
const NEW_POD_SILENT_AFTER_MS = 10_000;
const REPORTED_AFTER_MS = 10_000;
/** A scaled Pod that has been empty and silent for this long is replaced. */
export const REPLACED_AFTER_MS = 60_000;

/** A check that the app has yet to answer. */
export interface AppCheck {
  readonly address: Backend;
  readonly since: number;
  /** Whether the Pod had tickets when the check began, so that its app may be computing for their holders. */
  readonly hadTickets: boolean;
  /** Why the last request failed, such as ECONNREFUSED. Undefined if the app accepted it and said nothing. */
  error?: string;
}

export type AppState =
  /** It has answered. Or no Pod of its template ever has, so the app may simply ignore our request. */
  | 'trusted'
  /** It gets no new offer until it answers, but its slots still count as spare. */
  | 'awaited'
  /** Its slots no longer count. */
  | 'silent';

/** `knownToAnswer`: this Pod, or another of its template, has answered before. */
export function appStateOf({ check, facts }: PoolPod, knownToAnswer: boolean, now: number): AppState {
  if (!check || !knownToAnswer) return 'trusted';
  // An unready Pod that does not listen is restarting, and the rules for Pods that are not ready cover it.
  if (!facts.ready && check.error !== undefined) return 'awaited';
  const limit = facts.used ? SILENT_AFTER_MS : NEW_POD_SILENT_AFTER_MS;
  return now - check.since >= limit ? 'silent' : 'awaited';
}

/** What the status says of a Pod whose app does not answer. One that may be computing for a holder is no problem. */
export function appProblem({ check, facts, appState }: PoolPod, now: number): Explanation | undefined {
  if (!check || now - check.since < REPORTED_AFTER_MS) return undefined;
  if (!facts.ready && appState !== 'silent') return undefined;
  const { error, hadTickets, address } = check;
  if (error === undefined && hadTickets && facts.tickets.length > 0) return undefined;
  const detail =
    error === undefined
      ? ': it accepts a request and sends no reply. The app may be hung, or still computing for a visitor who has left.'
      : ` (${error}). Check spec.backend.port, that the app listens on the Pod's address, and NetworkPolicies.`;
  const message = `Pod ${facts.name} does not answer on port ${address.port}${detail}`;
  return { reason: Reason.AppNotAnswering, message };
}

/** Whether no visitor can reach its app. An app that only stays silent may be one that ignores our request. */
export function isUnreachable(pod: PoolPod, now: number): boolean {
  return pod.check?.error !== undefined && appProblem(pod, now) !== undefined;
}
