import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { NOTICE_STYLE } from './notice-style.js';
import { openModal } from './open-modal.js';

export const NOTICE_TAG = 'ticketpool-notice';

/** A link, or a button. */
type Action = { readonly text: string } & (
  { readonly href: string; readonly target: '_self' | '_blank' } | { readonly run: () => void }
);

export interface Notice {
  readonly tone: 'warning' | 'ended' | 'good';
  readonly heading?: string;
  /** `{time}` in it counts down to `endsAt`. */
  readonly text: string;
  endsAt?: number;
  readonly footnote?: string | undefined;
  /** The words of the pool's owner, shown as they are. */
  readonly detail?: string | undefined;
  readonly action?: Action | undefined;
}

interface Shown {
  readonly notice: Notice;
  readonly host: HTMLElement;
  readonly box: HTMLElement;
  /** Whether the keyboard has been in it since it was last moved. */
  reached: boolean;
}

function element(
  tag: string,
  attributes: Record<string, string>,
  ...content: (Node | string)[]
): HTMLElement {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...content);
  return made;
}

function minutesAndSeconds(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}

/**
 * Shows one notice over the page. A shadow root keeps the app's styles and ours apart. There is no markup and no
 * style element, so a strict Content-Security-Policy and Trusted Types allow it.
 */
export class NoticeBox {
  private readonly dismissed = new WeakSet<Notice>();
  private readonly buttons = new WeakMap<EventTarget, () => void>();
  private shown: Shown | undefined;
  private ticker: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly settings: ScriptSettings) {
    // These hear of an event before the app does. A dialog's script would take our keys and clicks for its own.
    addEventListener('keydown', (event) => this.onKey(event), { capture: true });
    addEventListener('click', (event) => this.onClick(event), { capture: true });
  }

  show(notice: Notice | undefined): void {
    if (notice === this.shown?.notice) return;
    clearInterval(this.ticker);
    this.shown?.host.remove();
    this.shown = undefined;
    if (!notice || this.dismissed.has(notice)) return;

    const host = document.createElement(NOTICE_TAG);
    const root = host.attachShadow({ mode: 'open' });
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(NOTICE_STYLE);
    root.adoptedStyleSheets = [sheet];
    const box = this.render(notice);
    root.append(box);
    const shown = { notice, host, box, reached: false };
    this.shown = shown;
    this.refresh(shown);
    this.ticker = setInterval(() => this.refresh(shown), 250);
  }

  private refresh(shown: Shown): void {
    const { notice, host, box } = shown;
    const timer = box.querySelector('[role=timer]');
    if (timer) timer.textContent = minutesAndSeconds((notice.endsAt ?? 0) - Date.now());
    // All that lies outside a modal dialog is out of reach. Otherwise not in the body, which many apps render anew.
    const parent = openModal() ?? document.documentElement;
    if (host.parentNode === parent) return;
    parent.append(host);
    shown.reached = false;
    // A popover is drawn above whatever the app has, its dialogs included.
    if ('showPopover' in box) box.showPopover();
  }

  private onKey(event: KeyboardEvent): void {
    const { shown } = this;
    if (!shown) return;
    if (event.composedPath().includes(shown.host)) {
      shown.reached = true;
      event.stopPropagation();
    } else if (event.key === 'Tab' && !shown.reached && shown.host.parentNode !== document.documentElement) {
      // A dialog's script may move the focus only among the controls that it knows, so the first Tab comes here.
      shown.reached = true;
      event.stopPropagation();
      event.preventDefault();
      shown.box.querySelector<HTMLElement>('a, button')?.focus();
    }
  }

  private onClick(event: Event): void {
    const path = event.composedPath();
    if (!this.shown || !path.includes(this.shown.host)) return;
    event.stopPropagation();
    for (const target of path) this.buttons.get(target)?.();
  }

  private button(attributes: Record<string, string>, text: string, run: () => void): HTMLElement {
    const button = element('button', { type: 'button', ...attributes }, text);
    this.buttons.set(button, run);
    return button;
  }

  private render(notice: Notice): HTMLElement {
    const { texts, language } = this.settings;
    const { tone, heading, detail, action } = notice;
    const message = element('div', { role: tone === 'good' ? 'status' : 'alert' });
    if (heading) message.append(element('strong', {}, heading));
    message.append(element('p', {}, ...this.sentence(notice)));
    if (detail) message.append(element('p', { class: 'detail', dir: 'auto' }, detail));
    if (action && 'run' in action) message.append(this.button({ class: 'action' }, action.text, action.run));
    else if (action)
      message.append(
        element('a', { class: 'action', href: action.href, target: action.target }, action.text),
      );
    if (notice.footnote) message.append(element('small', {}, notice.footnote));
    const label = { class: 'dismiss', 'aria-label': texts.dismiss, title: texts.dismiss };
    const dismiss = this.button(label, '×', () => {
      this.dismissed.add(notice);
      this.show(undefined);
    });
    const attributes = { class: tone, lang: language, 'aria-label': texts.label, popover: 'manual' };
    return element('section', attributes, message, dismiss);
  }

  private sentence(notice: Notice): (Node | string)[] {
    const [before = '', after] = notice.text.split('{time}');
    if (after === undefined) return [before];
    // A screen reader reads the notice once, and not again at each tick.
    return [before, element('span', { role: 'timer', 'aria-live': 'off' }), after];
  }
}
