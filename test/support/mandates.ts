// Credentials for tests. src/issuing/credentials.ts lists the options, and src/sandbox/sample-mandates.ts the defaults.
import { toDidKey } from '../../src/did/index.js';
import { IssuerStatusList } from '../../src/issuing/status-list.js';
import { issueMandate } from '../../src/sandbox/sample-mandates.js';
import {
  createRootCa,
  issueCa,
  issuePersonCertificate,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { startServer } from './servers.js';
import { newHolder } from './wallet.js';

/** The organisation that mandates are for, and the one to put in `trust.attesters`. */
export const COMPANY = 'VATES-B00000017';
export const ATTESTER = 'VATES-Q0000031J';

/** Every signer says that it needs no revocation check. A CA may not say so (RFC 9608), so `ca` needs a CRL. */
async function createPki() {
  const root = await createRootCa();
  const ca = await issueCa(root);
  const under = (issue, subject) => issue(root, { noRevAvail: true, subject });
  return {
    root,
    ca,
    seal: await under(issueSealCertificate),
    representative: await under(issueRepresentativeCertificate),
    /** The usual mandatee's own certificate. */
    person: await under(issuePersonCertificate, {
      givenName: 'Luis',
      surname: 'Prueba',
      commonName: 'Luis Prueba',
      serialNumber: 'IDCES-11111111H',
    }),
    attester: await under(issueSealCertificate, {
      organizationIdentifier: ATTESTER,
      organizationName: 'Demo Notaries',
      commonName: 'Demo Notaries seal',
    }),
  };
}

let made;
export const pki = () => (made ??= createPki());

/**
 * A credential and the holder who can present it. By default GoodAir's seal grants Luis Prueba p1 (Onboarding: Execute)
 * and p2 (ProductOffering: Create, Update) in DOME. With `attested`, the attester signs. `parent` may be a mandate.
 */
export async function mandate(options = {}) {
  const { seal, attester } = await pki();
  const { holderCertificate: own, parent } = options;
  const holder = options.holder ?? (own ? holderWith(own) : newHolder());
  const signer = options.signer ?? (options.attested ? attester : seal);
  return { credential: issueMandate({ ...options, signer, holder, parent: parent?.credential ?? parent }), holder };
}

const holderWith = ({ privateKey, publicKey }) => ({
  privateKey,
  publicKey,
  did: toDidKey(publicKey),
  jwk: publicKey.export({ format: 'jwk' }),
});

/**
 * A status list on loopback, with the options of `StatusList`. `mandate(options)` issues a credential with the next
 * entry, and adds `revoke()`, `suspend()` (for the `token` format) and `restore()` to it. `answerWith(handler)` makes the
 * server misbehave until it is called with nothing. A gateway sees a change within `trust.statusCacheSeconds`.
 */
export async function statusServer(options = {}) {
  let handler;
  const server = await startServer((req, res) =>
    handler ? handler(req, res) : res.setHeader('content-type', list.contentType).end(list.sign()),
  );
  const url = `${server.url}/status/1`;
  const list = new IssuerStatusList({ url, signer: (await pki()).seal, ...options });
  let next = 0;
  return {
    ...server,
    url,
    list,
    answerWith: (given) => void (handler = given),
    async mandate(given = {}) {
      const index = next++;
      const mark = (value) => () => list.set(index, value);
      const issued = await mandate({ status: list.entry(index), ...given });
      return { ...issued, index, revoke: mark(1), suspend: mark(2), restore: mark(0) };
    },
  };
}
