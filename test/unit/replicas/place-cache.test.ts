import { expect, test } from '@jest/globals';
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
