/** Removes what an app's service workers keep in the browser, which would otherwise meet the next session. */

function isUnder(url: string, path: string): boolean {
  return url.startsWith(location.origin + path);
}

/** Cache Storage belongs to the whole host, so the entries of other paths stay. */
export async function deleteCachedUnder(path: string): Promise<void> {
  for (const name of await caches.keys()) {
    const cache = await caches.open(name);
    const requests = await cache.keys();
    const ours = requests.filter(({ url }) => isUnder(url, path));
    if (ours.length > 0 && ours.length === requests.length) await caches.delete(name);
    else await Promise.all(ours.map((request) => cache.delete(request)));
  }
}

/** For a page that is about to take a ticket in Cookie mode. It never rejects. */
export async function forgetApp(basePath: string): Promise<void> {
  try {
    const registrations = await navigator.serviceWorker.getRegistrations();
    const ours = registrations.filter(({ scope }) => isUnder(scope, basePath));
    await Promise.all([
      ...ours.map((registration) => registration.unregister()),
      deleteCachedUnder(basePath),
    ]);
  } catch {
    // Over plain HTTP, or with storage blocked, neither interface is available, and the app could not use it either.
  }
}
