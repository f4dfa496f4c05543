import { expect, test } from '@jest/globals';
import { proxyUrlFor } from '../../../src/kube/proxy-url.js';

const HTTPS_PROXY = 'http://proxy.invalid:3128';

test.each([
  ['api.example.org', '', true],
  ['api.example.org', '*', false],
  ['api.example.org', 'other.org, EXAMPLE.org', false],
  ['example.org', 'example.org', false],
  ['example.org', '.example.org', true],
  ['api.example.org', '*.example.org', false],
  ['myexample.org', 'example.org', true],
  ['example.org', 'example.org:443', false],
  ['example.org:6443', 'example.org:443', true],
  ['192.0.2.7:6443', '192.0.2.0/24', false],
  ['192.0.2.7', '192.0.3.0/24,192.0.2.0/99,2.7,::/0', true],
  ['192.0.2.7:6443', '192.0.2.7:6443', false],
  ['[2001:db8::1]', '2001:db8::/32', false],
  ['[2001:db8::1]', '2001:db8:0::1', false],
  ['[2001:db8::1]:6443', '[2001:db8::1]:6443', false],
  ['localhost:6443', '', false],
  ['127.0.0.2', '', false],
  ['[::1]', '', false],
])('%s with NO_PROXY=%s goes through the proxy: %s', (host, NO_PROXY, proxied) => {
  expect(proxyUrlFor(`https://${host}`, undefined, { HTTPS_PROXY, NO_PROXY })).toBe(
    proxied ? HTTPS_PROXY : undefined,
  );
});

test('each scheme has its variable, and a SOCKS proxy resolves the name', () => {
  expect(proxyUrlFor('http://example.org', undefined, { HTTPS_PROXY })).toBeUndefined();
  expect(proxyUrlFor('http://example.org', undefined, { http_proxy: HTTPS_PROXY })).toBe(HTTPS_PROXY);
  expect(proxyUrlFor('https://example.org', 'socks5://proxy.invalid', { HTTPS_PROXY })).toBe(
    'socks5h://proxy.invalid',
  );
});

test('a proxy that is no use is refused without quoting its password', () => {
  const choose = () => proxyUrlFor('https://example.org', undefined, { HTTPS_PROXY: 'ftp://a:hush@b' });
  expect(choose).toThrow('HTTPS_PROXY');
  expect(choose).not.toThrow('hush');
});
