import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { Credential } from './read/credential.js';
import type { Report } from './check-report.js';

const withoutSlash = (name: unknown): unknown => (typeof name === 'string' ? name.replace(/\/$/, '') : name);

/**
 * RFC 9901 §7.1 and RFC 7519 §4.1.3: an issuer who names an audience means the credential for nobody else. Gives the
 * first name that fits.
 */
export function checkAudience(
  report: Report,
  { audience, format }: Credential,
  holder: string,
  ours: readonly string[],
): string {
  // Some issuers address a W3C credential to the wallet that they send it to.
  const known = [...(format === 'jwt_vc_json' ? [holder] : []), ...ours];
  const named = new Set(audience?.map(withoutSlash));
  const fitting = known.find((name) => named.has(withoutSlash(name)));
  if (fitting !== undefined) {
    report.end('passed', 'Its aud fits.');
    return fitting;
  }
  throw new Refusal(
    'audience_mismatch',
    `The credential's own aud holds ${quote(audience)}, which is not this verifier.`,
    {
      fix: `Have it issued without aud${ours[0] === undefined ? '' : `, or with ${quote(ours[0])} in it`}.`,
    },
  );
}
