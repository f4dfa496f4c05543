/** The states of a page, and how one is shown. */
import type { Waiting } from '../../pool/queue/answer-types.js';
import { estimateInWords, fill } from '../../texts/fill.js';
import type { CommonTexts, Message, Texts } from '../../texts/texts.js';
import { element } from './element.js';

export type WaitingRoomTexts = Pick<Texts, 'common' | 'wait' | 'room'>;

export interface View extends Message {
  /** The style sheet knows it as the body's `data-state`. */
  readonly state: string;
  /** Leads the tab's title. @default the heading */
  readonly tabTitle?: string;
  readonly position?: number;
  readonly estimate?: string;
  readonly detail?: string;
  readonly action?: { readonly label: string; readonly run: () => void };
}

/** Touches only what changed, since a screen reader repeats whatever is written to the live region. */
export function setText(id: string, text = ''): void {
  const target = element(id);
  if (target.textContent !== text) target.textContent = text;
  target.hidden = text === '';
}

export function show(view: View): void {
  setText('heading', view.heading);
  setText('advice', view.advice);
  setText('position', view.position?.toString());
  setText('estimate', view.estimate);
  setText('detail', view.detail);
  setText('action', view.action?.label);
  element('place').hidden = view.position === undefined;
  element('action').onclick = view.action?.run ?? null;
  document.body.dataset.state = view.state;
  document.title = `${view.tabTitle ?? view.heading} · ${element('title').textContent}`;
}

function atPosition({ room }: WaitingRoomTexts, position: number): Pick<View, 'position' | 'tabTitle'> {
  return { position, tabTitle: fill(room.tabTitle, 'position', position) };
}

export function waitingView(texts: WaitingRoomTexts, waiting: Waiting): View {
  const { room } = texts;
  const { position, estimatedWaitSeconds: seconds, reason } = waiting;
  const shared = { ...atPosition(texts, position), advice: room.waiting.advice };
  if (reason) {
    const heading = reason === 'Paused' ? room.queuePaused : room.queueHeldUp;
    return { ...shared, state: 'delayed', heading, detail: room.delays[reason] };
  }
  return {
    ...shared,
    state: 'waiting',
    heading: position === 1 ? room.next : room.waiting.heading,
    estimate: seconds === null ? undefined : estimateInWords(texts.wait, seconds),
    detail: waiting.podStarting ? room.podStarting : undefined,
  };
}

export function reconnectingView(texts: WaitingRoomTexts, position: number): View {
  return { state: 'offline', ...texts.room.reconnecting, ...atPosition(texts, position) };
}

/** For an answer that is neither a ticket nor a place. */
export function refusedView({ common, room }: WaitingRoomTexts, reason: string | undefined): View {
  const reload = { label: common.reload, run: () => window.location.reload() };
  const passing = (state: string, { heading, advice }: Message): View => ({
    state,
    heading,
    advice: `${advice} ${room.retries}`,
  });
  switch (reason) {
    case 'Paused':
      return passing('paused', room.paused);
    case 'QueueFull':
      return passing('full', room.full);
    case 'ClientLimit':
      return passing('limit', room.limit);
    case 'Moved':
    case 'NotFound':
      return { state: 'gone', ...room.gone, action: reload };
    case 'NeedsHostName':
      return { state: 'address', ...room.needsHostName };
    case 'SignInRequired':
      return { state: 'sign-in', ...room.signInAgain, action: reload };
    case 'NotAllowed':
      return { state: 'not-allowed', ...common.notAllowed };
    default:
      return { state: 'offline', heading: room.unavailable, advice: room.retries };
  }
}

export function cookiesView({ cookies, tryAgain }: CommonTexts, run: () => void): View {
  const advice = window.top === window ? cookies.advice : `${cookies.advice} ${cookies.adviceInFrame}`;
  return { state: 'cookies', heading: cookies.heading, advice, action: { label: tryAgain, run } };
}
