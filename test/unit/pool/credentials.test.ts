import { expect, test } from '@jest/globals';
import { newSecret, newUid, SECRET_PATTERN, UID_PATTERN } from '../../../src/pool/tickets/credentials.js';

test('uids and secrets are whole, and no two share their random bytes', () => {
  const pieces: string[] = [];
  for (let count = 0; count < 1000; count++) {
    const [uid, secret] = [newUid(), newSecret()];
    expect(uid).toMatch(UID_PATTERN);
    expect(secret).toMatch(SECRET_PATTERN);
    pieces.push(uid, ...Buffer.from(secret, 'base64url').toString('hex').match(/.{16}/g)!);
  }
  expect(new Set(pieces).size).toBe(5000);
});
