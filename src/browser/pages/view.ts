import type { Waiting } from '../../pool/queue/answers.js';
import { element } from './element.js';

export interface View {
  /** The style sheet knows it as the body's `data-state`. */
  readonly state: string;
  readonly heading: string;
  readonly advice: string;
  readonly position?: number;
  readonly estimate?: string;
  readonly detail?: string;
  readonly action?: { readonly label: string; readonly run: () => void };
}

/** Touches only what changed, since a screen reader repeats whatever is written to the live region. */
export function show(view: View): void {
  const { document } = window;
  const texts = {
    heading: view.heading,
    advice: view.advice,
    position: view.position?.toString(),
    estimate: view.estimate,
    detail: view.detail,
    action: view.action?.label,
  };
  for (const [id, text = ''] of Object.entries(texts)) {
    const target = element(id);
    if (target.textContent !== text) target.textContent = text;
    target.hidden = text === '';
  }
  element('place').hidden = view.position === undefined;
  element('action').onclick = view.action?.run ?? null;
  document.body.dataset.state = view.state;
  const lead = view.position === undefined ? view.heading : `#${view.position} in line`;
  document.title = `${lead} · ${element('title').textContent}`;
}

export function waitInWords(seconds: number): string {
  if (seconds < 50) return 'less than a minute';
  const minutes = Math.round(seconds / 60);
  if (minutes < 90) return minutes === 1 ? 'about a minute' : `about ${minutes} minutes`;
  return `about ${Math.round(minutes / 60)} hours`;
}

export function waitingView(waiting: Waiting): View {
  const { position, estimatedWaitSeconds: seconds, reason } = waiting;
  const advice = 'Keep this tab open. The app opens by itself when it is your turn.';
  if (reason) {
    const heading = reason === 'Paused' ? 'The line is paused' : 'The line is held up';
    return { state: 'delayed', heading, position, detail: waiting.message, advice };
  }
  return {
    state: 'waiting',
    heading: position === 1 ? 'You are next' : 'You are in line',
    position,
    estimate: seconds === null ? undefined : `Estimated wait: ${waitInWords(seconds)}`,
    detail: waiting.podStarting ? 'Another copy of the app is starting.' : undefined,
    advice,
  };
}

/** For an answer that is neither a ticket nor a place. */
export function refusedView(reason: string | undefined): View {
  const retry = 'Keep this tab open: it tries again by itself.';
  switch (reason) {
    case 'Paused':
      return { state: 'paused', heading: 'The app is paused', advice: `It admits nobody for now. ${retry}` };
    case 'QueueFull':
      return { state: 'full', heading: 'The line is full', advice: `Too many people are waiting. ${retry}` };
    case 'ClientLimit':
      return {
        state: 'limit',
        heading: 'Too many sessions at once',
        advice: `You, or others on your network, have reached this app’s limit. Close a session that you no longer need. ${retry}`,
      };
    case 'Moved':
    case 'NotFound':
      return {
        state: 'gone',
        heading: 'The app is no longer at this address',
        advice: 'It has moved or was taken offline. Reload to look for it.',
        action: { label: 'Reload', run: () => window.location.reload() },
      };
    case 'NeedsHostName':
      return {
        state: 'address',
        heading: 'This address does not work',
        advice: 'Open the app by its host name, not by an IP address.',
      };
    default:
      return { state: 'offline', heading: 'The app is not available just now', advice: retry };
  }
}

export function cookiesView(run: () => void): View {
  const elsewhere = window.top === window ? '' : ', or open the app in a tab of its own';
  return {
    state: 'cookies',
    heading: 'This app needs cookies',
    advice: `Your browser did not keep the cookie that holds your ticket. Allow cookies for this site and try again${elsewhere}.`,
    action: { label: 'Try again', run },
  };
}
