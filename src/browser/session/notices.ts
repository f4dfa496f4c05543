import type { ScriptSettings, Warning } from '../../pool/script-protocol/keepalive.js';
import type { Notice, NoticeBox } from './notice-box.js';

/** A shorter outage is not worth the visitor's attention. */
const UNNOTICED_MS = 1000;
/** Good news goes away by itself. */
const GOOD_NEWS_MS = 4000;

/** Decides which one notice is shown: the ending, else a lost connection, else a countdown, else good news. */
export class Notices {
  private readonly down = new Set<object>();
  private outage: ReturnType<typeof setTimeout> | undefined;
  private ended: Notice | undefined;
  private reconnecting: Notice | undefined;
  private countdown: Notice | undefined;
  private goodNews: Notice | undefined;

  /** `address` is the session's. Without a box, nothing is shown. */
  constructor(
    private readonly settings: ScriptSettings,
    private readonly address: string,
    private readonly box: NoticeBox | undefined,
  ) {}

  setConnected(connection: object, connected: boolean): void {
    if (connected) return this.settle(connection, this.settings.texts.reconnected);
    this.down.add(connection);
    this.outage ??= setTimeout(() => {
      this.reconnecting = { tone: 'warning', text: this.settings.texts.reconnecting };
      this.show();
    }, UNNOTICED_MS);
  }

  /** The connection will not come back, and it is for the app to say what that means. */
  giveUpOn(connection: object): void {
    this.settle(connection, undefined);
  }

  warn(warning: Warning | null): void {
    const { texts } = this.settings;
    if (warning) {
      const text = texts.endsIn[warning.reason];
      if (this.countdown?.text !== text) this.countdown = { tone: 'warning', text };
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
      text: Object.entries(texts.why).find(([known]) => known === reason)?.[1] ?? '',
      link: { text: texts.newTicket, href: newTicketUrl + here.replace(/^[/\\]+/, '') },
    };
    this.show();
  }

  private settle(connection: object, goodNews: string | undefined): void {
    if (!this.down.delete(connection) || this.down.size > 0) return;
    clearTimeout(this.outage);
    if (this.reconnecting && goodNews) this.tellGoodNews(goodNews);
    this.outage = this.reconnecting = undefined;
    this.show();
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
    this.box?.show([this.ended, this.reconnecting, this.countdown, this.goodNews].find(Boolean));
  }
}
