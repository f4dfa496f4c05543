import { destination, isRobot, load } from './navigation.js';
import { queueUp } from './queue-client.js';
import { cookiesWork, note } from './storage.js';
import { cookiesView, refusedView, show, waitingView } from './view.js';

export function waitingRoom(): void {
  const { document, location } = window;
  const { base = '', rest = '', embeddable } = document.body.dataset;
  const leftAt = note(`ticketpool-left:${base}`);
  const reload = (): void => location.reload();
  let position: number | undefined;
  let refusals = 0;

  function enter(url: string): void {
    show({ state: 'entering', heading: 'It is your turn', advice: 'The app is opening.' });
    leftAt.write(String(Date.now() + 1000));
    window.addEventListener('pagehide', () => leftAt.write(String(Date.now())));
    load(destination(new URL(url, location.href).href, rest, location.hash));
  }

  function begin(): void {
    if (!cookiesWork(embeddable !== undefined)) {
      const insecure = embeddable !== undefined && !window.isSecureContext;
      return show({ ...cookiesView(reload), detail: insecure ? 'Its cookie works over HTTPS only.' : '' });
    }
    show({ state: 'checking', heading: 'One moment', advice: 'Looking for a free ticket.' });
    queueUp(new URL(`${base}_ticket`, location.href).href, note(`ticketpool-place:${base}`), {
      granted: enter,
      waiting(update) {
        position = update.position;
        refusals = 0;
        show(waitingView(update));
      },
      refused(reason) {
        // A change of leader refuses for a moment. A pool that goes on refusing has dropped its line.
        if (reason && ++refusals > 2) position = undefined;
        const view = refusedView(reason);
        if (view.state !== 'offline' || position === undefined) return show(view);
        const advice = 'Keep this tab open. Your place is kept through a short break.';
        show({ state: 'offline', heading: 'Reconnecting', position, advice });
      },
      signedOut() {
        const action = { label: 'Reload', run: reload };
        show({
          state: 'sign-in',
          heading: 'Please sign in again',
          advice: 'Your sign-in has run out. Reload to renew it.',
          action,
        });
      },
    });
  }

  // A page that returns from the back-forward cache has lost its socket, and perhaps its place.
  window.addEventListener('pageshow', (event) => event.persisted && reload());

  // If this load began before the last waiting room was gone, it is the load that should have opened the app.
  // The ticket's cookie did not arrive, and asking again would take ticket after ticket.
  const bounced = window.performance.timeOrigin <= Number(leftAt.read());
  leftAt.write(undefined);

  if (bounced) show(cookiesView(reload));
  else if (isRobot(window.navigator.userAgent)) {
    const action = { label: 'Open the app', run: begin };
    show({ state: 'robot', heading: 'Welcome', advice: 'Each visitor gets a session of their own.', action });
  } else if ('prerendering' in document && document.prerendering)
    document.addEventListener('prerenderingchange', begin);
  else begin();
}
