// Sections 1 to 4 of docs/mandate.md. verifier.ts puts them in order.
import { isoTime } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { describePath, type SignerTrust, type TrustedSigner } from '../eidas/signer.js';
import { explainIgnored, IGNORED_POWER_FIX } from '../mandate/extensions.js';
import { grants } from '../mandate/grants.js';
import { DOME, organizationId, sameOrganization } from '../mandate/taxonomy.js';
import { checkJades, signingTimeFault, type Chain } from './jades.js';
import type { CredentialTrustOptions } from './options.js';
import { checkPeriod } from './validity-period.js';
import { readCredential, type Credential } from './read/credential.js';
import { splitPowers } from './read/powers.js';
import type { Report } from './check-report.js';
import { parseToken, type Token } from './formats/credential-token.js';
import { checkWithheld } from './formats/sd-jwt-withheld-policy.js';

const DOME_ONLY = ['Onboarding', 'ProductOffering'];
const ANY_GATE = { scopes: [{ type: 'Domain' }, { type: 'Organization' }] };

export function checkSignature(report: Report, text: string, signers: SignerTrust): { token: Token; chain: Chain } {
  const token = parseToken(text);
  const chain = checkJades(token.jws, signers);
  report.end('passed', `${String(token.jws.header.alg)}, made with the first certificate in x5c.`);
  const fault = signingTimeFault(token.jws.header);
  if (fault) report.warn('signing-time', fault);
  return { token, chain };
}

export async function checkCertificate(
  report: Report,
  chain: Chain,
  signers: SignerTrust,
  at: number,
): Promise<TrustedSigner> {
  const signer = await signers.evaluate(chain, at);
  const { level, path, revocation } = signer;
  report.claimed.signer = signer.fingerprint;
  report.end('passed', describePath(path, level));
  report.begin('revocation').end(revocation.result, revocation.detail);
  return signer;
}

export function checkReading(report: Report, token: Token, options: CredentialTrustOptions): Credential {
  const credential = readCredential(token, options);
  const { kind, format, powers, ids, mandator } = credential;
  report.claimed.credentialId = ids[0];
  report.claimed.organization = mandator.organization;
  checkWithheld(report, credential, options);
  const count = powers.length === 1 ? 'one power' : `${powers.length} powers`;
  report.end('passed', `${kind === 'machine' ? "A machine's" : "An employee's"} mandate in ${format}, with ${count}.`);
  if (credential.onlyAs) {
    report.warn('client-type', `It counts only at clients whose credentialTypes name ${quote(credential.onlyAs)}.`);
  }
  const { powers: usable, ignoredPowers = [] } = splitPowers(powers);
  for (const power of ignoredPowers) report.warn('power-member', `${explainIgnored(power)} ${IGNORED_POWER_FIX}`);
  for (const power of usable) {
    if (!grants(power, ANY_GATE)) {
      const effect = 'so it grants nothing at the gate, and meets only a required power that names this type';
      report.warn('power-type', `Power ${quote(power.id)} is of type ${quote(power.type)}, ${effect}.`);
    } else if (power.domain.length === 0) {
      report.warn('power-domain', `Power ${quote(power.id)} names no domain, so it grants nothing at the gate.`);
    } else if (DOME_ONLY.includes(power.function) && power.domain.some((domain) => domain !== DOME)) {
      const where = `is in ${quote(power.domain)}, but ${power.function} is defined only in ${DOME}`;
      report.warn('power-domain', `Power ${quote(power.id)} ${where}.`);
    }
  }
  return credential;
}

/** Gives the organisation that issued the credential. */
export function checkIssuer(report: Report, { issuers, iss, mandator }: Credential, signer: TrustedSigner): string {
  const certified = signer.identity.organizationIdentifier;
  const issuer = organizationId(certified ?? mandator.organization);
  const whose = certified === undefined ? "the mandator's organisation" : "the certificate's organisation";
  const stray = issuers.find(({ value }) => !sameOrganization(value, issuer));
  if (stray) {
    throw new Refusal(
      'issuer_mismatch',
      `${stray.field} holds ${quote(stray.value)}, but ${whose} is ${quote(issuer)}.`,
      {
        fix: `Issue the credential as ${quote(`did:elsi:${issuer}`)}, or sign it with a certificate of the organisation that it names.`,
      },
    );
  }
  report.end('passed', `${quote(issuer)} is ${whose}.`);
  if (iss !== undefined && !sameOrganization(iss, issuer)) {
    report.warn('jwt-issuer', `The JWT's iss holds ${quote(iss)}, which is not the credential's issuer.`);
  }
  return issuer;
}

export function checkDates(report: Report, { period }: Credential, at: number): void {
  checkPeriod(period, at, 'The credential');
  const { end } = period;
  report.end(
    'passed',
    end ? `In force until ${isoTime(end.time)} (${end.field}).` : 'In force, with no end of its own.',
  );
}
