/** A service worker that replaces an ended session's, answers no request, and removes itself. */
import { deleteCachedUnder } from '../service-workers/forget-app.js';

/** The gateway declares it ahead of this script. */
declare const SESSION_PATH: string;

/** TypeScript cannot load the types of workers beside those of pages. */
declare const self: {
  readonly registration: ServiceWorkerRegistration;
  skipWaiting(): Promise<void>;
  addEventListener(
    type: string,
    listener: (event: { waitUntil(work: Promise<unknown>): void }) => void,
  ): void;
};

self.addEventListener('install', () => void self.skipWaiting());
// Open pages are not reloaded: that would take a ticket for each forgotten tab, and lose what it shows.
self.addEventListener('activate', (event) => {
  event.waitUntil(Promise.all([deleteCachedUnder(SESSION_PATH), self.registration.unregister()]));
});
