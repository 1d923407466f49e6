import { issueCertificate } from '../../src/issuing/certificates.js';
import { pki } from './mandates.js';

export const HOST = 'login.test';

/** An access certificate for `host`, as the files of its chain and its key. */
export async function accessCertificate({ host = HOST, subject } = {}) {
  const { root, ca } = await pki();
  const dnsName = Buffer.concat([Buffer.from([0x30, host.length + 2, 0x82, host.length]), Buffer.from(host)]);
  const leaf = await issueCertificate(ca, { subject, extensions: [{ oid: '2.5.29.17', value: dnsName }] });
  return { leaf, chain: leaf.pem + ca.pem + root.pem, key: leaf.privateKey.export({ type: 'pkcs8', format: 'pem' }) };
}

/** The settings and files of a gateway at https://login.test that has such a certificate. */
export async function withCertificate(wallet, settings = {}, certificate = {}) {
  const { chain, key } = await accessCertificate(certificate);
  return [
    {
      issuer: `https://${HOST}`,
      wallet: { certificate: 'chain.pem', certificateKey: 'leaf.pem', ...wallet },
      ...settings,
    },
    { 'chain.pem': chain, 'leaf.pem': key },
  ];
}
