import { maintenanceInWords } from '../../texts/maintenance-in-words.js';
import { forgetApp } from '../service-workers/forget-app.js';
import { browserId } from './browser-id.js';
import { element } from './element.js';
import { restoreEndedPage } from './ended-page.js';
import { destination, isRobot, load } from './navigation.js';
import { pageTexts } from './page-texts.js';
import { queueUp, type QueueListener } from './queue-client.js';
import { cookiesWork, tabValue } from './storage.js';
import { cookiesView, reconnectingView, refusedView, setText, show, waitingView } from './view.js';

export function waitingRoom(): void {
  if (restoreEndedPage()) return;
  const { location } = window;
  const { base = '', rest = '', sessions, askFirst, cookieMode, embeddable } = document.body.dataset;
  const texts = pageTexts<'common' | 'wait' | 'room' | 'maintenance'>();
  const { common, room } = texts;
  const leftAt = tabValue(`ticketpool-left:${base}`);
  const lastSession = tabValue(`ticketpool-session:${base}`);
  const reload = (): void => location.reload();
  const deepLinkInto = (url: string): string =>
    destination(new URL(url, location.href).href, rest, location.hash);
  let position: number | undefined;
  let refusals = 0;

  const listener: QueueListener = {
    granted(url) {
      setText('warning', '');
      setText('maintenance', '');
      show({ state: 'entering', ...room.entering });
      lastSession.write(url);
      leftAt.write(String(Date.now() + 1000));
      window.addEventListener('pagehide', () => leftAt.write(String(Date.now())));
      load(deepLinkInto(url));
    },
    waiting(update) {
      position = update.position;
      refusals = 0;
      show(waitingView(texts, update));
    },
    refused(reason) {
      // A change of leader causes a refusal or two. After more than that, the pool has dropped its queue.
      if (reason && ++refusals > 2) position = undefined;
      const view = refusedView(texts, reason);
      show(view.state === 'offline' && position !== undefined ? reconnectingView(texts, position) : view);
    },
    maintenance(notice) {
      const when = notice && maintenanceInWords(texts.maintenance, notice, document.documentElement.lang);
      setText('maintenance', [when, notice?.message].filter(Boolean).join('\n'));
    },
    placeRanOut: () => setText('warning', room.placeRanOut),
    shutOut: (reason) => show(refusedView(texts, reason)),
  };

  async function askForTicket(): Promise<void> {
    if (!cookiesWork(embeddable !== undefined)) {
      const insecure = embeddable !== undefined && !window.isSecureContext;
      return show({ ...cookiesView(common, reload), detail: insecure ? common.cookies.httpsOnly : '' });
    }
    show({ state: 'checking', ...room.checking });
    if (cookieMode !== undefined) await forgetApp(base);
    const endpoint = new URL(`${base}_ticket`, location.href).href;
    const browser = cookieMode === undefined ? undefined : await browserId(base);
    queueUp({ endpoint, savedPlace: tabValue(`ticketpool-place:${base}`), browser }, listener);
  }
  const begin = (): void => void askForTicket();

  // Of several live sessions, the way back leads to the one that this tab was in, else to the newest.
  const held = sessions?.split(' ') ?? [];
  // A tab that a script has just opened starts with a copy of its opener's storage.
  const isNewTab = window.opener !== null && window.history.length === 1;
  const own = isNewTab ? undefined : held.find((url) => url === lastSession.read());
  const back = own ?? held.at(-1);
  if (back) {
    element('back').setAttribute('href', deepLinkInto(back));
    element('back').onclick = () => lastSession.write(back);
  }

  // A page that returns from the back-forward cache has lost its socket, and perhaps its place.
  window.addEventListener('pageshow', (event) => event.persisted && reload());

  // If this load began before the last waiting room was gone, it is the load that should have opened the app.
  // The ticket's cookie did not arrive, and asking again would take ticket after ticket.
  const bounced = window.performance.timeOrigin <= Number(leftAt.read());
  leftAt.write(undefined);

  if (bounced) {
    show(cookiesView(common, reload));
  } else if (own && (askFirst === undefined || window.parent !== window)) {
    // A frame is not asked: its address is the one that the page around it loads each time.
    show({ state: 'entering', ...room.entering });
    load(deepLinkInto(own));
  } else if (askFirst !== undefined) {
    show({ state: 'has-session', ...room.hasSession, action: { label: room.hasSession.action, run: begin } });
  } else if (isRobot(window.navigator.userAgent)) {
    show({ state: 'robot', ...room.robot, action: { label: room.robot.action, run: begin } });
  } else if ('prerendering' in document && document.prerendering) {
    document.addEventListener('prerenderingchange', begin);
  } else {
    begin();
  }
}
