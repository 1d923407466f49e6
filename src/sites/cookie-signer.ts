// A site's session cookie is the session id followed by an HMAC. The cookie therefore needs no record in the store, and
// a forged cookie is rejected without a store read.
import { createHmac } from 'node:crypto';
import { deriveSecret, secretsEqual } from '../common/secrets.js';
import type { KeyRing, SigningKey } from '../tokens/signing-keys.js';

const SID_LENGTH = 22;

export interface CookieSigner {
  sign(sid: string): string;
  /** Returns the session id, if the cookie's HMAC was made for this site with any of the gateway's signing keys. */
  verify(cookie: string): string | undefined;
}

export function createCookieSigner(keys: KeyRing, origin: string): CookieSigner {
  const deriveCookieSecret = ({ privateKey }: SigningKey): Buffer => deriveSecret(privateKey, `site cookie ${origin}`);
  const [currentSecret, allSecrets] = [deriveCookieSecret(keys.getSigningKey()), keys.all.map(deriveCookieSecret)];
  const appendMac = (sid: string, secret: Buffer): string =>
    sid + createHmac('sha256', secret).update(sid).digest('base64url');

  return {
    sign: (sid) => appendMac(sid, currentSecret),
    verify(cookie) {
      const sid = cookie.slice(0, SID_LENGTH);
      return allSecrets.some((secret) => secretsEqual(cookie, appendMac(sid, secret))) ? sid : undefined;
    },
  };
}
