import { createKeyPair } from '../../src/jws/key-pair.js';
import { parseSigningKey } from '../../src/tokens/signing-keys.js';

test.each([
  ['ec', { namedCurve: 'P-384' }],
  ['rsa', { modulusLength: 1024 }],
])('an %s key with %j signs no token', (type, options) => {
  const pem = createKeyPair(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' });
  expect(() => parseSigningKey(Buffer.from(pem))).toThrow('must be a P-256 key');
});
