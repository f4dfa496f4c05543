/**
 * A random value that all tabs of this browser share. In Cookie mode the gateway gives requests with the same value one
 * place and one ticket. It is kept in IndexedDB, whose transactions are atomic across tabs: with a cookie or
 * localStorage, two tabs that open together could each write their own. Web Locks would need HTTPS.
 */
const STORE = 'browser-ids';
/** A browser that denies storage may also never answer. */
const PATIENCE_MS = 5000;

function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(new Error('IndexedDB refused a request'));
  });
}

async function readOrCreate(key: string): Promise<string> {
  const opening = window.indexedDB.open('ticketpool');
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await resultOf(opening);
  try {
    const store = database.transaction(STORE, 'readwrite').objectStore(STORE);
    const stored = await resultOf<unknown>(store.get(key));
    if (typeof stored === 'string') return stored;
    const id = randomId();
    await resultOf(store.put(id, key));
    return id;
  } finally {
    database.close();
  }
}

/** Undefined where the page has no storage. Each tab then queues by itself. */
export function browserId(basePath: string): Promise<string | undefined> {
  const timeout = new Promise<undefined>((resolve) => setTimeout(resolve, PATIENCE_MS));
  return Promise.race([readOrCreate(basePath).catch(() => undefined), timeout]);
}
