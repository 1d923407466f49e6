// Decides whether to accept an SD-JWT that has undisclosed digests (RFC 9901 §9.7). The verifier cannot tell whether
// such a digest is a decoy, a harmless claim or an expiry date.
import { DAY_MS } from '../../common/clock.js';
import { Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import type { CredentialTrustOptions } from '../options.js';
import type { ParsedCredential } from '../read/credential.js';
import type { CheckReport } from '../check-report.js';

function isValidForAtMostADay({ period: { start, end }, issuedAt }: ParsedCredential): boolean {
  return (end?.time ?? Infinity) - (start?.time ?? issuedAt ?? -Infinity) <= DAY_MS;
}

/**
 * Returns a phrase for the error message that names the important claim an undisclosed digest could hide, or undefined
 * if there is no such risk.
 */
function describePossiblyHiddenClaim(
  credential: ParsedCredential,
  { withheldClaims, revokedCredentials }: CredentialTrustOptions,
): string | undefined {
  if (!credential.withheld?.clearExp) return 'its end, since exp is not in the clear';
  if (withheldClaims === 'allow') return undefined;
  if (credential.status.every(({ kind }) => kind === 'unknown') && !isValidForAtMostADay(credential)) {
    const hasStartDate = (credential.period.start ?? credential.issuedAt) !== undefined;
    return `a status entry, since it shows none and ${hasStartDate ? 'lives longer than a day' : 'no iat or nbf to tell its life by'}`;
  }
  if (revokedCredentials && !credential.hasExplicitId) return 'the id by which trust.revokedCredentials knows it';
  return undefined;
}

const withheldClaimsPolicyRefusal = (path: string, why: string, remedy: string): Refusal =>
  new Refusal('malformed', `The SD-JWT has a withheld claim or a decoy in ${path}, ${why}.`, {
    fix: `Present every disclosure there, or have it issued ${remedy}. The operator sets this rule in trust.withheldClaims.`,
  });

export function checkWithheldClaims(
  report: CheckReport,
  credential: ParsedCredential,
  options: CredentialTrustOptions,
): void {
  if (!credential.withheld) return;
  const { withheldClaims: setting = 'standard' } = options;
  const { critical, outsideMandatee, inMandatee, hideableLimits, hideableCertificate } = credential.withheld;
  const refusesAll = setting === 'refuse-all';
  const refuses = refusesAll || setting === 'refuse';

  const forbiddenPath = (refuses && outsideMandatee) || (refusesAll && inMandatee);
  if (forbiddenPath) {
    throw withheldClaimsPolicyRefusal(
      quoteUntrustedValue(forbiddenPath),
      `and trust.withheldClaims is ${setting}`,
      'without decoys',
    );
  }
  const possiblyHidden = critical && describePossiblyHiddenClaim(credential, options);
  if (possiblyHidden) {
    const why = `which could hide ${possiblyHidden} (trust.withheldClaims is ${setting})`;
    throw withheldClaimsPolicyRefusal(critical, why, 'with exp, its id and its status in the clear');
  }

  const warn = (what: string, stricter: string): void =>
    report.warn(
      'withheld-claims',
      `The holder could withhold ${what}. Issue that in the clear, or set trust.withheldClaims to ${stricter}.`,
    );
  if (!refuses && hideableLimits.length > 0) warn(hideableLimits.join(', '), 'refuse');
  if (!refusesAll && hideableCertificate) warn('mandatee.x5c, and its end or revocation with it', 'refuse-all');
}
