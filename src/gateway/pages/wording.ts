import { en } from '../../texts/en.js';
import type { Page } from './page.js';

/** What a page says as it leaves the server. The waiting room's later states are in browser/view.ts. */
export interface Wording {
  readonly state: string;
  readonly heading: string;
  readonly advice: string;
  /** The label of a button that reloads. */
  readonly retry?: string;
}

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
        advice: `${en.ended.why[page.reason]} ${next} can start a new session.`,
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
    case 'not-allowed':
      return { state: 'not-allowed', ...en.common.notAllowed };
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
