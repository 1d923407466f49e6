// A site's cookie is a session's id under a MAC, so it needs no record, and a stranger's cookie costs no store read.
import { createHmac } from 'node:crypto';
import { deriveSecret, secretsEqual } from '../common/secrets.js';
import type { KeyRing, SigningKey } from '../tokens/signing-keys.js';

const SID_LENGTH = 22;

export interface CookieSigner {
  sign(sid: string): string;
  /** The session's id, if the cookie was made for this site with any of the signing keys. */
  verify(cookie: string): string | undefined;
}

export function createCookieSigner(keys: KeyRing, origin: string): CookieSigner {
  const secretOf = ({ privateKey }: SigningKey): Buffer => deriveSecret(privateKey, `site cookie ${origin}`);
  const [current, all] = [secretOf(keys.getSigningKey()), keys.all.map(secretOf)];
  const sealed = (sid: string, secret: Buffer): string =>
    sid + createHmac('sha256', secret).update(sid).digest('base64url');

  return {
    sign: (sid) => sealed(sid, current),
    verify(cookie) {
      const sid = cookie.slice(0, SID_LENGTH);
      return all.some((secret) => secretsEqual(cookie, sealed(sid, secret))) ? sid : undefined;
    },
  };
}
