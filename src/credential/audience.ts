import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { ParsedCredential } from './read/credential.js';
import type { CheckReport } from './check-report.js';

const stripTrailingSlash = (name: unknown): unknown => (typeof name === 'string' ? name.replace(/\/$/, '') : name);

/**
 * RFC 9901 §7.1 and RFC 7519 §4.1.3: an issuer who names an audience means the credential for nobody else. Gives the
 * first name that fits.
 */
export function checkCredentialAudience(
  report: CheckReport,
  { audience, format }: ParsedCredential,
  holder: string,
  ours: readonly string[],
): string {
  // Some issuers address a W3C credential to the wallet that they send it to.
  const known = [...(format === 'jwt_vc_json' ? [holder] : []), ...ours];
  const named = new Set(audience?.map(stripTrailingSlash));
  const fitting = known.find((name) => named.has(stripTrailingSlash(name)));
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
