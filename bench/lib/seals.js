// Issues many seals quickly, by replacing the bytes that differ in one template certificate and signing the result.
import { randomBytes, sign } from 'node:crypto';
import { issueSealCertificate } from '../../dist/issuing/certificates.js';
import { createKeyPair } from '../../dist/jws/key-pair.js';
import { Certificate } from '../../dist/pki/certificate.js';
import { encodeDerElement, encodeDerSequence } from '../../dist/pki/der-writer.js';

const BIT_STRING_TAG = 3;

const toOrganizationId = (index) => `VATES-B${String(index).padStart(8, '0')}`;
const exportSpki = (key) => key.export({ format: 'der', type: 'spki' });

/** Returns a function that issues the seal of company number `index`, with its own key, name and serial number. */
export async function createSealIssuer(ca, options) {
  const template = await issueSealCertificate(ca, {
    ...options,
    subject: { organizationIdentifier: toOrganizationId(0) },
  });
  const { signed, keyInfo } = Certificate.fromDer(template.der);
  return (index) => {
    const { privateKey, publicKey } = createKeyPair();
    const organizationIdentifier = toOrganizationId(index);
    const serialNumber = `4${randomBytes(8).toString('hex').slice(1)}`;
    const body = Buffer.from(signed.body.raw);
    const replace = (before, after) => after.copy(body, signed.body.raw.indexOf(before));
    replace(Buffer.from(template.serialNumber, 'hex'), Buffer.from(serialNumber, 'hex'));
    replace(toOrganizationId(0), Buffer.from(organizationIdentifier));
    replace(keyInfo.raw, exportSpki(publicKey));
    const signature = encodeDerElement(BIT_STRING_TAG, Buffer.alloc(1), sign('sha256', body, ca.privateKey));
    const der = encodeDerSequence(body, signed.algorithm.raw, signature);
    const subject = { ...template.subject, organizationIdentifier };
    return { privateKey, publicKey, subject, x5c: [der.toString('base64'), ...ca.x5c] };
  };
}
