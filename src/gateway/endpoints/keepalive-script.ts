/** The close code that tells the script that its ticket has ended. */
export const TICKET_ENDED = 4000;

/**
 * For apps that hold no connection of their own. A socket that was open for a while is replaced without a timer,
 * because a background tab may run timers only once a minute.
 */
export const KEEPALIVE_SCRIPT = `(() => {
  const script = document.currentScript.src;
  const address = new URL('keepalive', script).href.replace(/^http/, 'ws');
  const connect = () => {
    const started = Date.now();
    new WebSocket(address).onclose = async ({ code }) => {
      if (code === ${TICKET_ENDED}) return;
      if (Date.now() - started > 5000) return connect();
      const answer = await fetch(script, { method: 'HEAD', cache: 'no-store' }).catch(() => undefined);
      if (answer?.status !== 403) setTimeout(connect, 1000 + Math.random() * 2000);
    };
  };
  connect();
})();
`;
