// Determines the key of which the holder must prove possession (docs/mandate.md, section 5).
import type { KeyObject } from 'node:crypto';
import { Refusal, undefinedIfRefused, wrapRefusal } from '../common/refusal.js';
import { toDidKey, resolveDidToKey, importPublicJwk, repairDomeDid } from '../did/index.js';
import type { SignerTrust, TrustedSigner } from '../eidas/signer.js';
import { parseX5c, type X5cChain } from './jades.js';
import { withheldClaimRefusal } from './read/claim-reader.js';
import type { HolderKeyClaim, HolderKeyClaims } from './read/holder-keys.js';
import type { CheckReport } from './check-report.js';

interface HolderCertificate {
  field: string;
  chain: X5cChain;
  certificate: TrustedSigner;
}

export interface CredentialHolder {
  key: KeyObject;
  /** The holder's key as a canonical did:key, used to compare keys. */
  did: string;
  /**
   * The subject identifier: the holder's did:key as spelled in the credential, because apps and wallets know the holder
   * by that spelling.
   */
  id: string;
  /** The holder's X.509 certificate, if the credential contains a certificate for the holder's key. */
  certificate: TrustedSigner | undefined;
  /** Every X.509 certificate that the credential lists for its holder. */
  namedCertificates: HolderCertificate[];
  /** The earliest expiry time among the holder's certificates, in milliseconds since the epoch. */
  expiresAt: number;
}

interface HolderKeyCheckContext {
  signers: SignerTrust;
  at: number;
  signedByAttester: boolean;
}

type CertificateKeyReader = Pick<SignerTrust, 'getCertificateKey'>;

function resolveHolderKeyClaim(
  { field, form, value }: HolderKeyClaim,
  signers: CertificateKeyReader,
): { key: KeyObject; did: string } {
  try {
    let key: KeyObject;
    if (form === 'jwk') key = importPublicJwk(value);
    else if (form === 'did') key = resolveDidToKey(repairDomeDid(String(value)));
    else key = signers.getCertificateKey(parseX5c(value, 'x5c')[0]);
    return { key, did: toDidKey(key) };
  } catch (error) {
    throw wrapRefusal(error, field);
  }
}

function getDidKeyAsWritten({ form, value }: HolderKeyClaim): string | undefined {
  const did = form === 'did' ? String(value).split('#')[0] : undefined;
  return did?.startsWith('did:key:') && repairDomeDid(did) === did ? did : undefined;
}

/**
 * Returns the holder's did:key as claimed, without verification. It is used in the audit record if the credential is
 * rejected before the holder check.
 */
export function getUnverifiedHolderDid(
  { confirmed, others }: HolderKeyClaims,
  signers: CertificateKeyReader,
): string | undefined {
  const first = confirmed[0] ?? others[0];
  const did = first && undefinedIfRefused(() => resolveHolderKeyClaim(first, signers).did);
  return did && (getDidKeyAsWritten(first) ?? did);
}

export const wrapHolderCertificateError = (error: unknown, field: string): unknown =>
  wrapRefusal(error, `The mandatee's certificate (${field})`);

async function validateHolderCertificate(
  { field, value }: HolderKeyClaim,
  { signers, at }: HolderKeyCheckContext,
): Promise<HolderCertificate> {
  try {
    const chain = parseX5c(value, 'x5c');
    return { field, chain, certificate: await signers.validateChain(chain, at) };
  } catch (error) {
    throw wrapHolderCertificateError(error, field);
  }
}

export async function resolveAndValidateHolderKey(
  report: CheckReport,
  { confirmed, others, cnfMayBeWithheld }: HolderKeyClaims,
  context: HolderKeyCheckContext,
): Promise<CredentialHolder> {
  const claims = [...confirmed, ...others];
  // If an attester signed, only `cnf` determines the key: DOME's operator issues credentials whose `mandatee.id` is
  // unrelated to the wallet's key in `cnf`.
  const [first, ...rest] = context.signedByAttester && confirmed.length > 0 ? confirmed : claims;
  if (context.signedByAttester && cnfMayBeWithheld) throw withheldClaimRefusal('its top level and shows no cnf');
  if (!first) {
    throw new Refusal('malformed', 'The credential names no key for its holder, so anyone could present it.', {
      fix: 'Have it issued with cnf.jwk, a did:key in mandatee.id, or a certificate in mandatee.x5c.',
    });
  }
  const { key, did } = resolveHolderKeyClaim(first, context.signers);
  for (const claim of rest) {
    const otherDid = claim.value === first.value ? did : resolveHolderKeyClaim(claim, context.signers).did;
    if (otherDid === did) continue;
    throw new Refusal('holder_mismatch', `${first.field} names the key ${did}, but ${claim.field} names ${otherDid}.`, {
      fix: "Have the credential issued again with the wallet's key in both.",
    });
  }
  const id = getDidKeyAsWritten(first) ?? did;

  const holder: CredentialHolder = { key, did, id, certificate: undefined, namedCertificates: [], expiresAt: Infinity };
  for (const claim of claims.filter(({ form }) => form === 'x5c')) {
    const holderCertificate = await validateHolderCertificate(claim, context);
    const { certificate } = holderCertificate;
    holder.namedCertificates.push(holderCertificate);
    if (certificate.publicKey.equals(key)) holder.certificate = certificate;
    holder.expiresAt = Math.min(holder.expiresAt, certificate.expiresAt);
    const { result, detail } = certificate.revocation;
    if (result === 'warning') report.warn('holder-revocation', detail);
  }
  report.end('passed', `The holder has to prove ${id} (${first.field}).`);
  return holder;
}
