// Which key the holder has to prove: docs/mandate.md, section 5.
import type { KeyObject } from 'node:crypto';
import { Refusal, unlessRefused } from '../common/refusal.js';
import { didKeyOf, keyOfDid, keyOfJwk, repairDomeDid } from '../did/index.js';
import type { SignerTrust, TrustedSigner } from '../eidas/signer.js';
import { chainOf, type Chain } from './jades.js';
import { withheld } from './read/claim-reader.js';
import type { KeyClaim, KeyClaims } from './read/holder-keys.js';
import type { Report } from './check-report.js';
import { restate } from './wrap-refusal.js';

interface Named {
  field: string;
  chain: Chain;
  certificate: TrustedSigner;
}

export interface Holder {
  key: KeyObject;
  /** The key's canonical did:key, for comparing. */
  did: string;
  /** The subject: the did:key as the credential writes it, since that is how apps and wallets know the holder. */
  id: string;
  /** The holder's own certificate, where it is for that key. */
  certificate: TrustedSigner | undefined;
  /** Every certificate that the credential names for its holder. */
  named: Named[];
  /** The earliest end of the certificates that the credential names for its holder. */
  expiresAt: number;
}

interface HolderCase {
  signers: SignerTrust;
  at: number;
  byAttester: boolean;
}

type CertificateReader = Pick<SignerTrust, 'publicKeyOf'>;

function keyIn({ field, form, value }: KeyClaim, signers: CertificateReader): { key: KeyObject; did: string } {
  try {
    let key: KeyObject;
    if (form === 'jwk') key = keyOfJwk(value);
    else if (form === 'did') key = keyOfDid(repairDomeDid(String(value)));
    else key = signers.publicKeyOf(chainOf(value, 'x5c')[0]);
    return { key, did: didKeyOf(key) };
  } catch (error) {
    throw restate(error, field);
  }
}

function writtenDid({ form, value }: KeyClaim): string | undefined {
  const did = form === 'did' ? String(value).split('#')[0] : undefined;
  return did?.startsWith('did:key:') && repairDomeDid(did) === did ? did : undefined;
}

/** Whom a credential claims for its holder, for the audit record of a refusal that comes before the key's check. */
export function claimedSubject({ confirmed, others }: KeyClaims, signers: CertificateReader): string | undefined {
  const first = confirmed[0] ?? others[0];
  const did = first && unlessRefused(() => keyIn(first, signers).did);
  return did && (writtenDid(first) ?? did);
}

export const asHoldersCertificate = (error: unknown, field: string): unknown =>
  restate(error, `The mandatee's certificate (${field})`);

async function certificateIn({ field, value }: KeyClaim, { signers, at }: HolderCase): Promise<Named> {
  try {
    const chain = chainOf(value, 'x5c');
    return { field, chain, certificate: await signers.evaluate(chain, at) };
  } catch (error) {
    throw asHoldersCertificate(error, field);
  }
}

export async function checkHolder(
  report: Report,
  { confirmed, others, cnfMayBeWithheld }: KeyClaims,
  given: HolderCase,
): Promise<Holder> {
  const claims = [...confirmed, ...others];
  // DOME's operator issues credentials whose mandatee.id has nothing to do with the wallet's key in cnf.
  const [first, ...rest] = given.byAttester && confirmed.length > 0 ? confirmed : claims;
  if (given.byAttester && cnfMayBeWithheld) throw withheld('its top level and shows no cnf');
  if (!first) {
    throw new Refusal('malformed', 'The credential names no key for its holder, so anyone could present it.', {
      fix: 'Have it issued with cnf.jwk, a did:key in mandatee.id, or a certificate in mandatee.x5c.',
    });
  }
  const { key, did } = keyIn(first, given.signers);
  for (const claim of rest) {
    const other = claim.value === first.value ? did : keyIn(claim, given.signers).did;
    if (other === did) continue;
    throw new Refusal('holder_mismatch', `${first.field} names the key ${did}, but ${claim.field} names ${other}.`, {
      fix: "Have the credential issued again with the wallet's key in both.",
    });
  }
  const id = writtenDid(first) ?? did;

  const holder: Holder = { key, did, id, certificate: undefined, named: [], expiresAt: Infinity };
  for (const claim of claims.filter(({ form }) => form === 'x5c')) {
    const named = await certificateIn(claim, given);
    const { certificate } = named;
    holder.named.push(named);
    if (certificate.publicKey.equals(key)) holder.certificate = certificate;
    holder.expiresAt = Math.min(holder.expiresAt, certificate.expiresAt);
    const { result, detail } = certificate.revocation;
    if (result === 'warning') report.warn('holder-revocation', detail);
  }
  report.end('passed', `The holder has to prove ${id} (${first.field}).`);
  return holder;
}
