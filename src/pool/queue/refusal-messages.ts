import type { Delay, Refused } from './answer-types.js';

const PAUSED = 'This app is paused and admits nobody new for now.';

const REFUSALS: Readonly<Record<Refused['reason'], readonly [message: string, retryAfterSeconds: number]>> = {
  Paused: [`${PAUSED} Try again later.`, 10],
  QueueFull: ['Every slot is taken and the queue is full. Try again later.', 15],
  ClientLimit: [
    'Your network already has as many sessions and places as this app allows. End one, and try again.',
    15,
  ],
  UserLimit: ['You already have as many connections as this app allows. Close one, and try again.', 15],
  Unavailable: ['This app admits nobody at the moment. Try again later.', 10],
};

export function refusal(reason: Refused['reason']): Refused {
  const [message, retryAfterSeconds] = REFUSALS[reason];
  return { state: 'refused', reason, message, retryAfterSeconds };
}

/** What a `Paused` refusal says during a maintenance. */
export function inMaintenance(end: string | undefined): string {
  return `This app is down for maintenance. Try again ${end ? `after ${end}` : 'later'}.`;
}

/** What holds up a queue. */
export const DELAYS: Readonly<Record<Delay, string>> = {
  Paused: PAUSED,
  AppUnavailable: 'The app cannot start at the moment.',
  ClusterUnavailable: 'The cluster cannot hand out tickets at the moment.',
};

export function delay(reason: Delay): { reason: Delay; message: string } {
  return { reason, message: `${DELAYS[reason]} You keep your place.` };
}
