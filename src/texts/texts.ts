/** The shape of one language. Every text is a plain string, so that a page can carry its sections as JSON. */
import type { Delay } from '../pool/queue/answer-types.js';
import type { EndReason } from '../pool/tickets/end-reasons.js';

/** A text with a `{name}` for `fill` to replace. A translation that loses it does not compile. */
export type With<Name extends string> = `${string}{${Name}}${string}`;

export interface Message {
  readonly heading: string;
  readonly advice: string;
}

/** What the scripts of all pages may need. */
export interface CommonTexts {
  readonly tryAgain: string;
  readonly reload: string;
  readonly newTicket: string;
  readonly notAllowed: Message;
  readonly cookies: Message & { readonly adviceInFrame: string; readonly httpsOnly: string };
}

export interface MaintenanceTexts {
  readonly starts: With<'date'>;
  readonly underWay: string;
  readonly ends: With<'date'>;
}

export interface WaitTexts {
  readonly estimate: With<'wait'>;
  readonly underMinute: string;
  readonly minute: string;
  readonly minutes: With<'count'>;
  readonly hours: With<'count'>;
}

export interface RoomTexts {
  readonly checking: Message;
  readonly entering: Message;
  readonly robot: Message & { readonly action: string };
  readonly hasSession: Message & { readonly action: string };
  readonly tabTitle: With<'position'>;
  readonly next: string;
  readonly waiting: Message;
  readonly podStarting: string;
  readonly placeRanOut: string;
  readonly queuePaused: string;
  readonly queueHeldUp: string;
  readonly delays: Readonly<Record<Delay, string>>;
  readonly reconnecting: Message;
  readonly signInAgain: Message;
  /** Follows the advice of a refusal that may pass. */
  readonly retries: string;
  readonly paused: Message;
  readonly full: Message;
  readonly limit: Message;
  readonly unavailable: string;
  readonly gone: Message;
  readonly needsHostName: Message;
}

/** What the page of an app that does not answer shows later on. */
export interface RetryTexts {
  readonly retrying: string;
  readonly releaseFailed: string;
}

/** What the server writes into pages. */
export interface PageTexts {
  readonly help: string;
  readonly position: string;
  readonly needsScript: string;
  readonly backToSession: string;
  readonly backToApp: string;
  readonly noTicket: Message;
  readonly crossSiteForm: Message;
  readonly unreachable: Message;
  readonly unchecked: Message;
  readonly signIn: Message;
  readonly signedIn: Message;
  readonly notFound: Message;
  readonly toDirectory: string;
}

export interface EndedTexts {
  /** What a visitor quotes to the help desk. */
  readonly reference: With<'reference'>;
  readonly heading: string;
  readonly why: Readonly<Record<EndReason, string>>;
  readonly startAgain: string;
  readonly startAgainLater: string;
}

export interface DirectoryTexts {
  readonly heading: string;
  readonly oneFree: string;
  readonly free: With<'count'>;
  readonly onDemand: string;
  readonly noneFree: string;
  readonly waiting: With<'count'>;
  readonly paused: string;
  readonly unavailable: string;
  /** A window of the schedule that has started, and one that is still to come. */
  readonly windowNow: With<'name'>;
  readonly windowNext: With<'name'>;
  readonly slotsReady: With<'ready'> & With<'wanted'>;
  readonly empty: string;
}

/** The notices that the session script shows on top of the app. */
export interface ScriptTexts {
  readonly label: string;
  readonly dismiss: string;
  readonly reconnecting: string;
  readonly reconnected: string;
  readonly lost: string;
  readonly signedOut: string;
  readonly signIn: string;
  readonly stillHere: string;
  readonly endsIn: Readonly<Record<'lifetime' | 'inactive' | 'turn-over' | 'maintenance', With<'time'>>>;
  readonly calledOff: string;
}

export interface Texts {
  readonly common: CommonTexts;
  readonly maintenance: MaintenanceTexts;
  readonly wait: WaitTexts;
  readonly room: RoomTexts;
  readonly retry: RetryTexts;
  readonly page: PageTexts;
  readonly ended: EndedTexts;
  readonly directory: DirectoryTexts;
  readonly script: ScriptTexts;
}
