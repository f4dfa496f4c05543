import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { NOTICE_STYLE } from './notice-style.js';

export interface Notice {
  readonly tone: 'warning' | 'ended' | 'good';
  readonly heading?: string;
  /** `{time}` in it counts down to `endsAt`. */
  readonly text: string;
  endsAt?: number;
  readonly link?: { readonly text: string; readonly href: string };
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
  private shown: { readonly notice: Notice; readonly host: HTMLElement } | undefined;
  private ticker: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly settings: ScriptSettings) {}

  show(notice: Notice | undefined): void {
    if (notice === this.shown?.notice && this.shown?.host.isConnected) return;
    clearInterval(this.ticker);
    this.shown?.host.remove();
    this.shown = undefined;
    if (!notice || this.dismissed.has(notice)) return;

    const host = document.createElement('ticketpool-notice');
    const root = host.attachShadow({ mode: 'open' });
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(NOTICE_STYLE);
    root.adoptedStyleSheets = [sheet];
    const box = this.render(notice);
    root.append(box);
    // Not in the body, which many apps render anew.
    document.documentElement.append(host);
    // A popover is drawn above whatever the app has, its dialogs included.
    if ('showPopover' in box) box.showPopover();
    this.shown = { notice, host };
  }

  private render(notice: Notice): HTMLElement {
    const { texts, language } = this.settings;
    const { tone, heading, link } = notice;
    const message = element('div', { role: tone === 'good' ? 'status' : 'alert' });
    if (heading) message.append(element('strong', {}, heading));
    message.append(element('p', {}, ...this.sentence(notice)));
    if (link) message.append(element('a', { href: link.href, target: '_self' }, link.text));
    const dismiss = element(
      'button',
      { type: 'button', 'aria-label': texts.dismiss, title: texts.dismiss },
      '×',
    );
    dismiss.onclick = () => {
      this.dismissed.add(notice);
      this.show(undefined);
    };
    const attributes = { class: tone, lang: language, 'aria-label': texts.label, popover: 'manual' };
    return element('section', attributes, message, dismiss);
  }

  private sentence(notice: Notice): (Node | string)[] {
    const [before = '', after] = notice.text.split('{time}');
    if (after === undefined) return [before];
    // A screen reader reads the notice once, and not again at each tick.
    const timer = element('span', { role: 'timer', 'aria-live': 'off' });
    const tick = (): void => void (timer.textContent = minutesAndSeconds((notice.endsAt ?? 0) - Date.now()));
    tick();
    this.ticker = setInterval(tick, 250);
    return [before, timer, after];
  }
}
