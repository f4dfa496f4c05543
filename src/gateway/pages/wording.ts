import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Page } from './page.js';

/** What a page says as it leaves the server. The waiting room's later states are in browser/view.ts. */
export interface Wording {
  readonly state: string;
  readonly heading: string;
  readonly advice: string;
  /** The label of a button that reloads. */
  readonly retry?: string;
}

const WHY_IT_ENDED: Record<EndReason, string> = {
  released: 'You left the app, and your ticket was given back.',
  idle: 'The app was closed or disconnected for a while, so your ticket was given back.',
  unused: 'The app was not opened in time, so your ticket was given back.',
  inactive: 'You did not use the app for a while, so your ticket was given back.',
  lifetime: 'It reached the time limit for a session of this app.',
  revoked: 'An administrator ended it.',
  'pod-lost': 'The app crashed, or was stopped.',
  'pool-deleted': 'The app was taken offline.',
};

export function wordingOf(page: Page): Wording {
  switch (page.kind) {
    case 'waiting-room':
      return { state: 'checking', heading: 'One moment', advice: '' };
    case 'no-ticket': {
      if (!page.reason) {
        return {
          state: 'no-ticket',
          heading: 'You have no ticket for this session',
          advice: 'It has ended, or it belongs to another browser. You can start one of your own.',
        };
      }
      const next = page.reason === 'pool-deleted' ? 'Once it is back, you' : 'You';
      return {
        state: 'ended',
        heading: 'Your session has ended',
        advice: `${WHY_IT_ENDED[page.reason]} ${next} can start a new session.`,
      };
    }
    case 'app-unreachable':
      return {
        state: 'unreachable',
        heading: 'The app does not answer',
        advice:
          'It may have crashed or be restarting. You still have your ticket: try again in a moment, or give it back and start afresh.',
        retry: 'Try again',
      };
    case 'try-again':
      return {
        state: 'try-again',
        heading: 'Your ticket cannot be checked just now',
        advice: 'This does not end your session. Try again in a few seconds.',
        retry: 'Try again',
      };
    case 'sign-in':
      return {
        state: 'sign-in',
        heading: 'Please sign in',
        advice:
          'This app is for signed-in users. Sign in and reload. If you did already, tell whoever runs the app.',
        retry: 'Reload',
      };
  }
}
