import { expect, test } from 'vitest';
import { checkUrl, isPublicAddress } from '../../../durable-objects/core/outbound/address-guard.ts';

const unsafe = expect.objectContaining({ failure: expect.objectContaining({ reason: 'unsafe_url' }) });

const LOOPBACK = [
  '127.0.0.1',
  '127.1',
  '2130706433',
  '0x7f000001',
  '0177.0.0.1',
  '127.0.0.1.',
  '①②⑦.0.0.1',
  '%31%32%37.0.0.1',
  '[::1]',
  '[0:0:0:0:0:0:0:1]',
  'localhost',
  'LOCALHOST',
];

const NOT_PUBLIC = [
  ...['0', '0.0.0.0', '10.0.0.1', '0xa.1', '172.16.0.1', '172.31.255.255', '192.168.1.1', '3232235777'],
  ...['169.254.169.254', '0251.0376.0251.0376', '100.64.0.1', '198.18.0.1', '192.0.0.8', '192.0.2.1'],
  ...['224.0.0.1', '240.0.0.1', '255.255.255.255', '[::]', '[fe80::1]', '[fc00::1]', '[fd00:ec2::254]'],
  ...['[fec0::1]', '[ff02::1]', '[::ffff:127.0.0.1]', '[::ffff:a00:1]', '[::ffff:8.8.8.8]', '[::10.0.0.1]'],
  ...[
    '[::ffff:0:a00:1]',
    '[64:ff9b::a00:1]',
    '[64:ff9b:1::1]',
    '[2002:a00:1::]',
    '[2001::1]',
    '[2001:db8::1]',
  ],
  ...['localhost.', 'a.localhost', 'intranet', 'printer.local', 'metadata.google.internal.', 'nas.home.arpa'],
];

test.each([...LOOPBACK, ...NOT_PUBLIC])('%s is refused', (host) => {
  expect(() => checkUrl(`https://${host}/hook`, false)).toThrow(unsafe);
});

test.each([
  'http://example.com/',
  'ftp://example.com/',
  'file:///hook',
  'example.com/hook',
  'https://user:secret@example.com/',
  'https://example.com@10.0.0.1/',
  'https://10.0.0.1\\@example.com/',
  'https://[fe80::1%25eth0]/',
])('%s is refused, with local webhooks too', (url) => {
  for (const allowLoopback of [false, true]) expect(() => checkUrl(url, allowLoopback)).toThrow(unsafe);
});

test('local webhooks open loopback and nothing else', () => {
  for (const host of LOOPBACK) expect(checkUrl(`http://${host}:9000/`, true).name).toBeUndefined();
  for (const host of NOT_PUBLIC) expect(() => checkUrl(`https://${host}/`, true), host).toThrow(unsafe);
});

test('a public address passes, and a public name is left to look up', () => {
  for (const host of ['93.184.216.34', '172.32.0.1', '[2606:4700::1111]'])
    expect(checkUrl(`https://${host}:8443/`, false).name).toBeUndefined();
  expect(checkUrl('https://Hooks.Example.com./a?b', false).name).toBe('hooks.example.com');
  expect(isPublicAddress('not an address')).toBe(false);
});
