// Pure functions: nothing here opens a socket.
import fc from 'fast-check';
import { isPrivateHostname, isPublicAddress } from '../../src/outbound/addresses.js';
import { fuzz } from '../support/fuzz.js';

test.each([
  ['this network', '0.0.0.0', '0.1.2.3', '::'],
  ['loopback', '127.0.0.1', '127.255.255.254', '::1'],
  ['private', '10.0.0.1', '172.16.0.1', '172.31.255.255', '192.168.1.1', 'fc00::1', 'fd12:3456::1', 'fec0::1'],
  ['link-local', '169.254.0.1', '169.254.169.254', 'fe80::1', 'fe80::1%eth0'],
  ['carrier-grade NAT', '100.64.0.1', '100.127.255.255'],
  ['a cloud host agent', '168.63.129.16'],
  ['reserved', '192.0.0.1', '192.0.2.1', '198.18.0.1', '203.0.113.1', '240.0.0.1', '2001:db8::1', '100::1'],
  ['multicast or broadcast', '224.0.0.1', '255.255.255.255', 'ff02::1'],
  ['IPv4 inside IPv6', '::ffff:10.0.0.1', '::ffff:7f00:1', '::10.0.0.1', '2002:a00:1::', '2001::1', '64:ff9b::a00:1'],
  ['unreadable', '', 'example.org', '1.2.3.4.5', '[::1]'],
])('what is %s is not public', (_kind, ...addresses) => {
  expect(addresses.filter(isPublicAddress)).toEqual([]);
});

test('the neighbours of private ranges are public, also through NAT64', () => {
  const addresses = [
    '9.255.255.255',
    '11.0.0.0',
    '172.15.255.255',
    '172.32.0.0',
    '100.128.0.0',
    '2a00::1',
    '64:ff9b::b00:1',
  ];
  expect(addresses.filter(isPublicAddress)).toEqual(addresses);
});

test('no way of wrapping an IPv4 address makes it more public', () => {
  const property = fc.property(
    fc.ipV4(),
    fc.constantFrom('::ffff:', '::', '64:ff9b::', '64:ff9b:1::'),
    (v4, prefix) => {
      expect(isPublicAddress(prefix + v4) && !isPublicAddress(v4)).toBe(false);
    },
  );
  fc.assert(property, fuzz(500));
});

test('names that only a private network knows are local', () => {
  const local = ['localhost', 'LOCALHOST.', 'redis', 'a.localhost', 'printer.local', 'db.internal', 'api.default.svc'];
  expect([...local, 'example.org', 'local.example.org'].filter(isPrivateHostname)).toEqual(local);
});
