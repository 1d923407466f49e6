// A company whose seal is known, under an issuing CA and a root that each publish a CRL, and its employees.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toDidKey } from '../../dist/did/index.js';
import { signJws } from '../../dist/jws/compact.js';
import { createKeyPair } from '../../dist/jws/key-pair.js';
import { issueMandate } from '../../dist/sandbox/sample-mandates.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../dist/issuing/certificates.js';

export function newKey() {
  const { privateKey, publicKey } = createKeyPair();
  const did = toDidKey(publicKey);
  return { privateKey, publicKey, did, kid: `${did}#${did.slice('did:key:'.length)}` };
}

/** A presentation for one request. */
export function present({ credential, holder }, { client_id: aud, nonce }) {
  const vp = {
    '@context': ['https://www.w3.org/2018/credentials/v1'],
    type: ['VerifiablePresentation'],
    verifiableCredential: [credential],
  };
  const claims = { iss: holder.did, aud, nonce, iat: Math.floor(Date.now() / 1000), vp };
  return signJws({ typ: 'JWT', kid: holder.kid }, claims, holder.privateKey);
}

export async function createCompany() {
  const folder = mkdtempSync(join(tmpdir(), 'lear-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const save = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));

  const root = await createRootCa();
  const ca = await issueCa(root);
  const seal = await issueSealCertificate(ca);
  const crls = [save('root.crl', (await issueCrl(root)).der), save('ca.crl', (await issueCrl(ca)).der)];
  return {
    folder,
    save,
    seal,
    trust: { anchors: [save('root.pem', root.pem)], crls },
    /** A credential that was never seen, for a key that was never seen. */
    newEmployee({ status } = {}) {
      const holder = newKey();
      return { holder, credential: issueMandate({ signer: seal, holder, status }) };
    },
  };
}
