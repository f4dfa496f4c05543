import { expect, test } from '@jest/globals';
import { peerHost } from '../../../src/cli/run.js';

const IN_POD = { KUBERNETES_SERVICE_HOST: '192.0.2.1' };
const LOOPBACK = ['127.0.0.1', '::1'];
const machine = (...addresses: string[]): any => ({
  eth0: [...LOOPBACK, ...addresses].map((address) => ({
    address,
    family: address.includes(':') ? 'IPv6' : 'IPv4',
    internal: LOOPBACK.includes(address),
    scopeid: address.startsWith('fe80') ? 2 : 0,
  })),
});

test.each([
  ['--host', '192.0.2.7', { ...IN_POD, POD_IP: '192.0.2.8' }, machine(), '192.0.2.7'],
  ['POD_IP', '0.0.0.0', { ...IN_POD, POD_IP: '192.0.2.8' }, machine('192.0.2.9'), '192.0.2.8'],
  ['loopback, outside a cluster', undefined, {}, machine('192.0.2.9'), '127.0.0.1'],
  ["the Pod's IPv4 address", undefined, IN_POD, machine('fe80::1', '2001:db8::9', '192.0.2.9'), '192.0.2.9'],
  ["the Pod's IPv6 address", '::', IN_POD, machine('fe80::1', '2001:db8::9'), '2001:db8::9'],
])('a replica advertises %s', (_name, host, env, interfaces, expected) => {
  expect(peerHost(host, env, interfaces)).toBe(expected);
});

test.each([[[]], [['192.0.2.9', '198.51.100.9']]])(
  'a Pod with the addresses %j needs POD_IP',
  (addresses) => {
    expect(() => peerHost(undefined, IN_POD, machine(...addresses))).toThrow(/POD_IP.*status\.podIP/);
  },
);
