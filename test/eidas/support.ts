import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseTrustConfig } from '../../src/config/load.js';
import { createSignerTrust } from '../../src/eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../../src/http/outbound.js';
import { createRootCa, issueCa, issueCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { documentServer } from '../pki/support.js';
import { temporaryFolder } from '../support/servers.js';
import { signedList } from './signed-lists.js';

/** A signer trust with these `euLists` settings, not started yet. It fetches nothing unless given `outbound`. */
export function listTrust(
  euLists,
  { outbound = OFFLINE_FETCH, now = Date.now, telemetry = NOOP_TELEMETRY, ...trust } = {},
) {
  const settings = parseTrustConfig({ trust: { revocation: 'off', ...trust, euLists } }).trust;
  return createSignerTrust(settings, { now, outbound, telemetry });
}

/** The same after one load. */
export async function loaded(euLists, options) {
  const trust = listTrust(euLists, options);
  await trust.start();
  await trust.close();
  return trust;
}

export const reportOf = (trust, wanted) => trust.getListReports().find(({ territory }) => territory === wanted);

/** Mock EU trusted lists for two countries, on their own server. ES lists `ca`, which issued `seal`; FR lists `frenchCa`. */
export async function mockUnion() {
  const [server, folder, root] = [await documentServer(), temporaryFolder(), await createRootCa()];
  const named = (commonName) => issueCertificate(undefined, { subject: { commonName } });
  const signers = { EU: await named('Commission'), ES: await named('Spain'), FR: await named('France') };
  const ca = await issueCa(root);
  const frenchCa = await issueCa(root, { subject: { country: 'FR', commonName: 'French CA' } });
  const pointers = ['ES', 'FR'].map((territory) => ({
    territory,
    url: `${server.url}/${territory}.xml`,
    signers: [signers[territory]],
  }));
  const usual = { EU: { pointers }, ES: { services: [{ ca }] }, FR: { services: [{ ca: frenchCa }] } };
  const publish = (territory, { signer = signers[territory], ...options } = {}) =>
    (server.routes[`/${territory}.xml`] = signedList(signer, { territory, ...usual[territory], ...options }));
  Object.keys(usual).forEach((territory) => publish(territory));
  const pinned = join(folder.path, 'commission.pem');
  writeFileSync(pinned, signers.EU.pem);

  return {
    ...{ server, root, ca, frenchCa, signers, pointers, publish, folder: folder.path },
    seal: await issueSealCertificate(ca, { noRevAvail: true }),
    frenchSeal: await issueSealCertificate(frenchCa, { noRevAvail: true }),
    settings: { url: `${server.url}/EU.xml`, signers: pinned },
    close: () => (folder.remove(), server.close()),
  };
}
