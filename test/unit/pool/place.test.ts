import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { isFresh, openPlace, signPlace, userTag } from '../../../src/pool/queue/place-token.js';
import { T0 } from './fixtures.js';

const key = Buffer.alloc(32, 7);
const place = { id: '00000000000000aa', arrival: T0 * 1000, client: 'Y2xpZW50dGFn', user: userTag('user-1') };
/** Waiting visitors hold this format during an upgrade. Never edit it. */
const VERSION_1 =
  '1.00000000000000aa.1893456000000000.1893456120000.Y2xpZW50dGFn.xsKJ5J6cBbIUWGA4e3O8sY.VMzCae3AoXGrRQrpJJ8z2F';

test('a version 1 token opens whole', () => {
  expect(openPlace(key, 'ns/app', VERSION_1)).toEqual({ place, token: VERSION_1, issued: T0 });
});

test('a token is good for one pool, one key and two minutes', () => {
  const signed = signPlace(key, 'ns/app', place, T0);
  expect(openPlace(key, 'ns/app', signed.token)?.place).toEqual(place);
  expect(openPlace(key, 'ns/other', signed.token)).toBeUndefined();
  expect(openPlace(Buffer.alloc(32, 8), 'ns/app', signed.token)).toBeUndefined();
  expect([isFresh(signed, T0 + 119_999), isFresh(signed, T0 + 120_000)]).toEqual([true, false]);
});

test('no altered or invented token opens', () => {
  const piece = fc.oneof(fc.string({ unit: 'binary', maxLength: 4 }), fc.stringMatching(/^[0-9a-f.]{0,3}$/));
  const altered = fc
    .tuple(fc.nat(VERSION_1.length), fc.nat(3), piece)
    .map(([at, length, text]) => VERSION_1.slice(0, at) + text + VERSION_1.slice(at + length));
  fc.assert(
    fc.property(fc.oneof(altered, fc.string({ unit: 'binary' })), (token) => {
      fc.pre(token !== VERSION_1);
      expect(openPlace(key, 'ns/app', token)).toBeUndefined();
    }),
    { seed: 4, numRuns: 5000 },
  );
});
