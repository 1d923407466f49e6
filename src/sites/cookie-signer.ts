// A site's cookie is a session's id under a MAC, so it needs no record, and a stranger's cookie costs no store read.
import { createHmac } from 'node:crypto';
import { deriveSecret, sameSecret } from '../common/secrets.js';
import type { KeyRing, SigningKey } from '../tokens/signing-keys.js';

const SID_LENGTH = 22;

export interface Seal {
  close(sid: string): string;
  /** The session's id, if the cookie was made for this site with any of the signing keys. */
  open(cookie: string): string | undefined;
}

export function createSeal(keys: KeyRing, origin: string): Seal {
  const secretOf = ({ privateKey }: SigningKey): Buffer => deriveSecret(privateKey, `site cookie ${origin}`);
  const [current, all] = [secretOf(keys.signer()), keys.all.map(secretOf)];
  const sealed = (sid: string, secret: Buffer): string =>
    sid + createHmac('sha256', secret).update(sid).digest('base64url');

  return {
    close: (sid) => sealed(sid, current),
    open(cookie) {
      const sid = cookie.slice(0, SID_LENGTH);
      return all.some((secret) => sameSecret(cookie, sealed(sid, secret))) ? sid : undefined;
    },
  };
}
