// What apps and machines sign, which anyone can send in their name.
import { randomBytes } from 'node:crypto';
import { INPUT_LIMITS } from '../../../dist/common/limits.js';
import { encodeDidKey } from '../../../dist/did/did-key.js';
import { signJws } from '../../../dist/jws/compact.js';
import { newKey } from '../../lib/company.js';
import { CLIENT, ISSUER } from '../../lib/servers.js';
import { distinctLetters, fill, unsigned } from '../caller.js';

const key = newKey();
const SIGNING = { client_id: key.did, redirect_uris: CLIENT.redirect_uris };
const BASIC = { authorization: `Basic ${btoa(`${CLIENT.client_id}:${CLIENT.client_secret}`)}` };
const BEARER = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
const DPOP_BYTES = 6000;

export const settings = () => ({ clients: [CLIENT, SIGNING], machines: { open: true } });

/** A key that was never seen, since known ones are cached. Nobody needs its private part. */
function rsaKey(share) {
  const n = randomBytes(Math.max(256, Math.floor(1024 * share)));
  n[0] |= 0x80;
  n[n.length - 1] |= 1;
  return { kty: 'RSA', n: n.toString('base64url'), e: Buffer.alloc(8, 0xff).toString('base64url') };
}

const posting = (name, path, make) => ({
  name,
  prepare({ share, caller }) {
    const options = make(share);
    return () => caller.send(path, options);
  },
});

const assertion = (name, make) =>
  posting(name, '/oidc/token', (share) => ({
    form: { grant_type: 'client_credentials', client_assertion_type: BEARER, client_assertion: make(share) },
  }));

const machine = (did) => ({ iss: did, sub: did, aud: ISSUER, jti: 'a', exp: Math.floor(Date.now() / 1000) + 60 });

/** The proof is read only beside a good code. */
const dpop = (name, make) => ({
  name,
  async prepare({ share, caller, company }) {
    const { jwk = key.publicKey.export({ format: 'jwk' }), htu = `${ISSUER}/oidc/token` } = make(share);
    const claims = { jti: 'a', htm: 'POST', htu, iat: Math.floor(Date.now() / 1000) };
    const proof = unsigned(
      { typ: 'dpop+jwt', alg: 'RS256', jwk },
      claims,
      jwk.n && Buffer.byteLength(jwk.n, 'base64url'),
    );
    const code = await caller.codeFor(company.newEmployee());
    const form = { grant_type: 'authorization_code', code, redirect_uri: CLIENT.redirect_uris[0] };
    return () => caller.send('/oidc/token', { form, headers: { ...BASIC, dpop: proof } });
  },
});

const authorize = (name, make) =>
  posting(name, '/oidc/authorize', (share) => ({
    form: {
      client_id: key.did,
      redirect_uri: CLIENT.redirect_uris[0],
      response_type: 'code',
      scope: 'openid',
      ...make(share),
    },
  }));

const objects = (length) => JSON.parse(`[${fill('{},', length)}0]`);

export const cases = [
  assertion('an assertion of empty objects', (share) =>
    unsigned({}, { a: objects(share * INPUT_LIMITS.presentationBodyBytes * 0.74) }),
  ),
  assertion('an assertion by a long client id', (share) =>
    unsigned({}, { sub: fill('\u2028', share * INPUT_LIMITS.presentationBodyBytes * 0.24) }),
  ),
  assertion('an assertion by a new RSA key', (share) =>
    unsigned({ alg: 'RS256' }, machine(encodeDidKey(rsaKey(share))), 1024),
  ),
  assertion('an assertion by the longest DID', (share) =>
    unsigned({ alg: 'RS256' }, machine(`did:key:z${fill('z', share * 2039)}`)),
  ),
  dpop('a DPoP proof by a new RSA key', (share) => ({ jwk: rsaKey(share) })),
  dpop('a DPoP proof for an international host', (share) => ({
    htu: `https://${distinctLetters(share * DPOP_BYTES * 0.9)}/`,
  })),
  authorize('a request_uri at an international host', (share) => ({
    request_uri: `https://${distinctLetters(share * 3 * (INPUT_LIMITS.parameterLength - 9))}/`,
  })),
  posting('a redirect_uri at an international host', '/oidc/authorize', (share) => ({
    form: `client_id=shop&redirect_uri=https://${distinctLetters(share * (INPUT_LIMITS.formBodyBytes - 3000))}/`,
  })),
  authorize('a request object with many resources', (share) => ({
    request: signJws(
      {},
      { resource: Array(Math.floor(share * (INPUT_LIMITS.jsonValues - 100))).fill(0) },
      key.privateKey,
    ),
  })),
  posting('a refused request of slashes, which is logged', '/oidc/authorize', (share) => ({
    form: `client_id=shop&redirect_uri=${fill('//a', share * (INPUT_LIMITS.formBodyBytes - 100))}`,
  })),
  authorize('a scope of many words', (share) => ({
    scope: `openid${fill(' a', share * (INPUT_LIMITS.parameterLength - 6))}`,
  })),
];
