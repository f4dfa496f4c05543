import { expect, test } from '@jest/globals';
import { TICK_MS, updateMs } from '../../../src/controller/allocation/queue-notifier.js';
import { ABSENT_MS } from '../../../src/pool/queue/queue.js';
import { isFresh, openPlace } from '../../../src/pool/queue/place-token.js';
import { PlaceCache } from '../../../src/replicas/place-cache.js';
import { T0 } from '../pool/fixtures.js';

const key = Buffer.alloc(32, 7);

function watching() {
  const places = new PlaceCache(() => key);
  const place = { id: '00000000000000aa', arrival: T0 * 1000, client: 'Y2xpZW50dGFn' };
  const cached = places.remember('ns/app', place, undefined, T0);
  const heard: any[] = [
    places.answer(cached, { position: 5, estimatedWaitSeconds: null, podStarting: false }, T0),
  ];
  cached.listeners.add((update) => heard.push(update));
  return { places, cached, heard };
}

test('whenever a socket is lost in a queue that stands still, token and place outlast a whole absence', () => {
  const { places, cached, heard } = watching();
  for (let now = T0; now < T0 + 600_000; now += 1000) {
    expect(isFresh(openPlace(key, 'ns/app', heard.at(-1).place)!, now + ABSENT_MS)).toBe(true);
    expect(cached.keptUntil).toBeGreaterThanOrEqual(now + ABSENT_MS);
    places.sweep(false, now);
  }
});

test('a missing leader is told at the very next sweep', () => {
  const { places, heard } = watching();
  places.sweep(false, T0);
  places.sweep(true, T0 + 1000);
  expect(heard.at(-1)).toMatchObject({ position: 5, reason: 'ClusterUnavailable' });
});

test('far back in a queue that moves, one message brings both the position and the new token', () => {
  const { places, cached, heard } = watching();
  let [toldAt, updates] = [T0, 0];
  for (let now = T0; now < T0 + 600_000; now += TICK_MS) {
    if (now - toldAt >= updateMs(5000)) {
      const news = { position: 5000 - ++updates, estimatedWaitSeconds: null, podStarting: false };
      places.tell({ id: cached.signed.place.id, news }, (toldAt = now));
    }
    places.sweep(false, now);
    expect(isFresh(openPlace(key, 'ns/app', heard.at(-1).place)!, now + ABSENT_MS)).toBe(true);
  }
  expect(heard).toHaveLength(1 + updates);
  expect(updates).toBeLessThanOrEqual(25);
  expect(updateMs(49) + TICK_MS).toBeLessThan(2000);
});

test('a tab that was told to come for its slot gets no new token, with a leader or without', () => {
  const { places, cached, heard } = watching();
  places.tell({ id: cached.signed.place.id, news: 'ready' }, T0);
  for (const leaderless of [false, true]) places.sweep(leaderless, T0 + 60_000);
  expect(heard.slice(1)).toEqual([{ state: 'ready' }]);
});
