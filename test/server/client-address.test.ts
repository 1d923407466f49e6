import {
  getClientAddress,
  isValidTrustedProxyRange,
  createTrustedProxyCheck,
} from '../../src/server/client-address.js';
import { getOrAssignRequestId } from '../../src/server/request-id.js';

const trusts = createTrustedProxyCheck(['10.0.0.0/8', 'loopback']);
const request = (remoteAddress, headers) => ({ socket: { remoteAddress }, headers });

test.each([
  ['the peer, with no header', '10.0.0.1', undefined, '10.0.0.1'],
  ['a peer that is no proxy, whatever it says', '192.0.2.1', '192.0.2.2', '192.0.2.1'],
  ['what a proxy saw', '10.0.0.1', '192.0.2.2', '192.0.2.2'],
  ['what the outermost proxy saw, not what the client added', '::1', '192.0.2.9, 192.0.2.2, 10.0.0.2', '192.0.2.2'],
  ['without its port', '10.0.0.1', '192.0.2.2:4711', '192.0.2.2'],
  ['without brackets', '10.0.0.1', '[2001:db8::1]:4711', '2001:db8::1'],
  ['in IPv4 on a socket for both families', '::ffff:10.0.0.1', '::ffff:192.0.2.2', '192.0.2.2'],
  ['the proxy, where it names no address', '10.0.0.1', '192.0.2.9, unknown', '10.0.0.1'],
])("the client's address is %s", (_what, peer, header, address) => {
  expect(getClientAddress(request(peer, { 'x-forwarded-for': header }), trusts)).toBe(address);
});

test('a proxy is named by address or range, not by host name or count', () => {
  const good = ['10.0.0.1', '10.0.0.0/8', 'fd00::/8', 'uniquelocal'];
  expect([...good, '1', 'proxy', 'proxy.example.org', '10.0.0.0/33'].filter(isValidTrustedProxyRange)).toEqual(good);
});

test.each([
  ['10.0.0.1', 'abc-123', true],
  ['192.0.2.1', 'abc-123', false],
  ['10.0.0.1', 'two words', false],
  ['10.0.0.1', 'x'.repeat(129), false],
])('from %s, the request id %s is kept: %s', (peer, given, kept) => {
  const req = request(peer, { 'x-request-id': given });
  const id = getOrAssignRequestId(req, trusts);
  expect([id === given, getOrAssignRequestId(req)]).toEqual([kept, id]);
});
