// The individual credential checks from sections 1 to 4 of docs/mandate.md. verifier.ts runs them in order.
import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { describeTrustedPath, type SignerTrust, type TrustedSigner } from '../eidas/signer.js';
import { explainIgnoredPower, IGNORED_POWER_FIX_HINT } from '../mandate/extensions.js';
import { powerMatchesQuery } from '../mandate/grants.js';
import { DOME_DOMAIN, stripDidElsiPrefix, isSameOrganization } from '../mandate/taxonomy.js';
import { verifyJadesSignature, findMissingOrDuplicateSigningTime, type X5cChain } from './jades.js';
import type { CredentialTrustOptions } from './options.js';
import { checkValidityPeriod } from './read/dates.js';
import { readCredentialClaims, type ParsedCredential } from './read/credential.js';
import { splitUsableAndIgnoredPowers } from './read/powers.js';
import type { CheckReport } from './check-report.js';
import { CREDENTIAL_FORMAT_HANDLERS, parseCredentialToken, type UnverifiedCredentialToken } from './formats/index.js';
import { checkWithheldClaims } from './formats/sd-jwt-withheld-policy.js';

const DOME_ONLY_POWER_FUNCTIONS = ['Onboarding', 'ProductOffering'];
const DOMAIN_OR_ORGANIZATION_POWER_FILTER = { scopes: [{ type: 'Domain' }, { type: 'Organization' }] };

export function checkCredentialSignature(
  report: CheckReport,
  text: string,
  signers: SignerTrust,
): { token: UnverifiedCredentialToken; chain: X5cChain } {
  const token = parseCredentialToken(text);
  const chain = verifyJadesSignature(token.jws, signers);
  report.end('passed', `${String(token.jws.header.alg)}, made with the first certificate in x5c.`);
  const signingTimeIssue = findMissingOrDuplicateSigningTime(token.jws.header);
  if (signingTimeIssue) report.warn('signing-time', signingTimeIssue);
  return { token, chain };
}

export async function checkSignerCertificate(
  report: CheckReport,
  chain: X5cChain,
  signers: SignerTrust,
  at: number,
): Promise<TrustedSigner> {
  const signer = await signers.validateChain(chain, at);
  const { level, path, revocation } = signer;
  report.claimed.signer = signer.fingerprint;
  report.end('passed', describeTrustedPath(path, level));
  report.begin('revocation').end(revocation.result, revocation.detail);
  return signer;
}

export function readAndCheckCredentialClaims(
  report: CheckReport,
  token: UnverifiedCredentialToken,
  options: CredentialTrustOptions,
): ParsedCredential {
  const credential = readCredentialClaims(token, options);
  const { kind, format, powers, ids, mandator } = credential;
  report.claimed.credentialId = ids[0];
  report.claimed.organization = mandator.organization;
  checkWithheldClaims(report, credential, options);
  const count = powers.length === 1 ? 'one power' : `${powers.length} powers`;
  report.end('passed', `${kind === 'machine' ? "A machine's" : "An employee's"} mandate in ${format}, with ${count}.`);
  if (credential.onlyAs) {
    report.warn(
      'client-type',
      `It counts only at clients whose credentialTypes name ${quoteUntrustedValue(credential.onlyAs)}.`,
    );
  }
  const { powers: usable, ignoredPowers = [] } = splitUsableAndIgnoredPowers(powers);
  for (const power of ignoredPowers) {
    report.warn('power-member', `${explainIgnoredPower(power)} ${IGNORED_POWER_FIX_HINT}`);
  }
  for (const power of usable) {
    if (!powerMatchesQuery(power, DOMAIN_OR_ORGANIZATION_POWER_FILTER)) {
      const effect = 'so it grants nothing at the gate, and meets only a required power that names this type';
      report.warn(
        'power-type',
        `Power ${quoteUntrustedValue(power.id)} is of type ${quoteUntrustedValue(power.type)}, ${effect}.`,
      );
    } else if (power.domain.length === 0) {
      report.warn(
        'power-domain',
        `Power ${quoteUntrustedValue(power.id)} names no domain, so it grants nothing at the gate.`,
      );
    } else if (
      DOME_ONLY_POWER_FUNCTIONS.includes(power.function) &&
      power.domain.some((domain) => domain !== DOME_DOMAIN)
    ) {
      const where = `is in ${quoteUntrustedValue(power.domain)}, but ${power.function} is defined only in ${DOME_DOMAIN}`;
      report.warn('power-domain', `Power ${quoteUntrustedValue(power.id)} ${where}.`);
    }
  }
  return credential;
}

/**
 * Checks that the credential's stated issuer is the organisation that signed it, and returns that organisation's id.
 */
export function checkCredentialIssuer(
  report: CheckReport,
  { issuers, iss, mandator }: ParsedCredential,
  signer: TrustedSigner,
): string {
  const certifiedOrganization = signer.identity.organizationIdentifier;
  const issuer = stripDidElsiPrefix(certifiedOrganization ?? mandator.organization);
  const issuerDescription =
    certifiedOrganization === undefined ? "the mandator's organisation" : "the certificate's organisation";
  const mismatched = issuers.find(({ value }) => !isSameOrganization(value, issuer));
  if (mismatched) {
    throw new Refusal(
      'issuer_mismatch',
      `${mismatched.field} holds ${quoteUntrustedValue(mismatched.value)}, but ${issuerDescription} is ${quoteUntrustedValue(issuer)}.`,
      {
        fix: `Issue the credential as ${quoteUntrustedValue(`did:elsi:${issuer}`)}, or sign it with a certificate of the organisation that it names.`,
      },
    );
  }
  report.end('passed', `${quoteUntrustedValue(issuer)} is ${issuerDescription}.`);
  if (iss !== undefined && !isSameOrganization(iss, issuer)) {
    report.warn('jwt-issuer', `The JWT's iss holds ${quoteUntrustedValue(iss)}, which is not the credential's issuer.`);
  }
  return issuer;
}

export function checkCredentialDates(report: CheckReport, { period }: ParsedCredential, at: number): void {
  checkValidityPeriod(period, at, 'The credential');
  const { end } = period;
  report.end(
    'passed',
    end ? `In force until ${isoTime(end.time)} (${end.field}).` : 'In force, with no end of its own.',
  );
}

const stripTrailingSlash = (name: unknown): unknown => (typeof name === 'string' ? name.replace(/\/$/, '') : name);

/**
 * RFC 9901 §7.1 and RFC 7519 §4.1.3: a credential that has an `aud` claim is valid only for the listed audiences.
 * Returns the first accepted audience that the claim contains.
 */
export function checkCredentialAudience(
  report: CheckReport,
  { audience, format }: ParsedCredential,
  holder: string,
  verifierAudiences: readonly string[],
): string {
  const accepted = [...(CREDENTIAL_FORMAT_HANDLERS[format].allowsHolderAudience ? [holder] : []), ...verifierAudiences];
  const claimedAudiences = new Set(audience?.map(stripTrailingSlash));
  const matching = accepted.find((name) => claimedAudiences.has(stripTrailingSlash(name)));
  if (matching !== undefined) {
    report.end('passed', 'Its aud fits.');
    return matching;
  }
  throw new Refusal(
    'audience_mismatch',
    `The credential's own aud holds ${quoteUntrustedValue(audience)}, which is not this verifier.`,
    {
      fix: `Have it issued without aud${verifierAudiences[0] === undefined ? '' : `, or with ${quoteUntrustedValue(verifierAudiences[0])} in it`}.`,
    },
  );
}
