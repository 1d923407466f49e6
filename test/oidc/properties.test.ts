import fc from 'fast-check';
import { matchRegisteredUri } from '../../src/oidc/clients/redirect-uris.js';
import { toPermissionStrings } from '../../src/session/claims/permissions.js';
import { fuzz } from '../support/fuzz.js';

test('whatever passes for a registered loopback address leads there, on some port', () => {
  const piece = fc.constantFrom(
    ':',
    ':80',
    ':51004',
    '0',
    '@',
    '.',
    '/',
    '\\',
    '?',
    '#',
    '\t',
    '%2F',
    'evil.test',
    '/cb',
  );
  const pieces = fc.array(piece, { maxLength: 3 }).map((parts) => parts.join(''));
  let passed = 0;
  fc.assert(
    fc.property(pieces, fc.oneof(fc.constant(''), pieces), (before, after) => {
      const address = matchRegisteredUri(['http://127.0.0.1/cb'], `http://127.0.0.1${before}/cb${after}`);
      if (address === undefined) return;
      const url = Object.assign(new URL(address), { port: '' });
      expect(url.href).toBe('http://127.0.0.1/cb');
      passed++;
    }),
    fuzz(1000),
  );
  expect(passed).toBeGreaterThan(10);
});

test('a permission splits at its colons into the very names that it was made of', () => {
  const name = fc.string({
    unit: fc.constantFrom(':', '%', '3A', ',', ' ', 'a', 'ü', '😀'),
    minLength: 1,
    maxLength: 6,
  });
  fc.assert(
    fc.property(name, name, name, name, (type, domain, what, action) => {
      const [permission] = toPermissionStrings([{ id: 'p', type, domain: [domain], function: what, action: [action] }]);
      expect(permission.split(':').map(decodeURIComponent)).toEqual([type, domain, what, action]);
      expect(permission).not.toMatch(/[, ]/);
    }),
    fuzz(300),
  );
});
