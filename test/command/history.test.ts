import { expect, test } from '@jest/globals';
import { parseLine } from '../../src/history/read-log.js';
import { LINES, RECORDS } from '../support/usage-log.js';

test.each([
  [
    '--prefix and --timestamps',
    `[pod/ticketpool-x/ticketpool] 2027-04-12T10:15:00.123456789Z ${LINES[2]}`,
    RECORDS[0],
  ],
  ['a line that only quotes a record', JSON.stringify({ msg: 'App output', line: LINES[2] }), undefined],
  ['a line that was cut', LINES[2].slice(0, -1), 'unreadable'],
  ['a line inside the JSON of a log collector', JSON.stringify({ log: LINES[2] }), 'unreadable'],
  ['a duration that is no number', JSON.stringify({ ...RECORDS[0], durationSeconds: '5' }), 'unreadable'],
])('reading %s', (_name, line, expected) => expect(parseLine(line)).toEqual(expected));
