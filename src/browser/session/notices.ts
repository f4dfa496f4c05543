import type { ScriptSettings, Warning } from '../../pool/script-protocol/keepalive.js';
import type { MaintenanceNotice } from '../../pool/schedule/maintenance.js';
import { maintenanceInWords } from '../../texts/maintenance-in-words.js';
import type { Notice, NoticeBox } from './notice-box.js';
import { Outage, type OutageState } from './outage.js';

/** Good news goes away by itself. */
const GOOD_NEWS_MS = 4000;

/** Decides which one notice is shown. `show` has their order. */
export class Notices {
  readonly outage = new Outage((restored) => this.hearOfOutage(restored));
  private ended: Notice | undefined;
  private connection: { readonly state: OutageState; readonly notice?: Notice } = { state: 'none' };
  private countdown: Notice | undefined;
  private maintenance: Notice | undefined;
  private goodNews: Notice | undefined;

  /** `address` is the session's. Without a box, nothing is shown. */
  constructor(
    private readonly settings: ScriptSettings,
    private readonly address: string,
    private readonly box: NoticeBox | undefined,
  ) {}

  /** A notice that was dismissed comes back only if its words change. */
  announce(maintenance: MaintenanceNotice | undefined): void {
    const { texts, language } = this.settings;
    const text = maintenance && maintenanceInWords(texts.maintenance, maintenance, language);
    const detail = maintenance?.message;
    if (text === this.maintenance?.text && detail === this.maintenance?.detail) return;
    this.maintenance = text === undefined ? undefined : { tone: 'warning', text, detail };
    if (!maintenance && !this.countdown) this.tellGoodNews(texts.calledOff);
    this.show();
  }

  /** `stay` reports input. It is unset where the gateway would pass that over. */
  warn(warning: Warning | null, stay: (() => void) | undefined): void {
    const { texts } = this.settings;
    if (warning) {
      const text = texts.endsIn[warning.exactReason ?? warning.reason];
      const detail = warning.exactReason && this.maintenance?.detail;
      const action = warning.reason === 'inactive' && stay ? { text: texts.stillHere, run: stay } : undefined;
      if (this.countdown?.text !== text || this.countdown.detail !== detail)
        this.countdown = { tone: 'warning', text, detail, action };
      this.countdown.endsAt = Date.now() + warning.endsInMs;
    } else if (this.countdown) {
      this.countdown = undefined;
      this.tellGoodNews(texts.calledOff);
    }
    this.show();
  }

  /** The reason may be one that this script does not know. */
  end(reason: string): void {
    const { texts, newTicketUrl } = this.settings;
    const here = location.href.startsWith(this.address) ? location.href.slice(this.address.length) : '';
    this.ended ??= {
      tone: 'ended',
      heading: texts.ended,
      footnote: texts.reference,
      text: Object.entries(texts.why).find(([known]) => known === reason)?.[1] ?? '',
      detail: reason === 'maintenance' ? this.maintenance?.detail : undefined,
      action: { text: texts.newTicket, href: newTicketUrl + here.replace(/^[/\\]+/, ''), target: '_self' },
    };
    this.show();
  }

  /** An app may close its socket as soon as that is back, and "Connected again." is then no longer true. */
  withdrawReconnected(): void {
    if (this.goodNews?.text === this.settings.texts.reconnected) this.goodNews = undefined;
    this.show();
  }

  private hearOfOutage(restored: boolean): void {
    const { state } = this.outage;
    if (state !== this.connection.state) this.connection = { state, notice: this.noticeOf(state) };
    if (restored) this.tellGoodNews(this.settings.texts.reconnected);
    this.show();
  }

  private noticeOf(state: OutageState): Notice | undefined {
    const { texts, signedInUrl } = this.settings;
    switch (state) {
      case 'none':
        return undefined;
      case 'reconnecting':
        return { tone: 'warning', text: texts.reconnecting };
      case 'signed-out': {
        // Signing in by a reload would lose whatever the page holds, and with most apps the session's state.
        const href = new URL(signedInUrl, this.address).href;
        return {
          tone: 'warning',
          text: texts.signedOut,
          action: { text: texts.signIn, href, target: '_blank' },
        };
      }
      case 'lost':
        return {
          tone: 'ended',
          text: texts.lost,
          action: { text: texts.reload, run: () => location.reload() },
        };
    }
  }

  private tellGoodNews(text: string): void {
    const notice: Notice = { tone: 'good', text };
    this.goodNews = notice;
    setTimeout(() => {
      if (this.goodNews === notice) this.goodNews = undefined;
      this.show();
    }, GOOD_NEWS_MS);
  }

  private show(): void {
    const { state, notice } = this.connection;
    // A lost socket stays lost, so its notice gives way to a countdown.
    const [first, second] = state === 'lost' ? [this.countdown, notice] : [notice, this.countdown];
    this.box?.show(this.ended ?? first ?? second ?? this.goodNews ?? this.maintenance);
  }
}
