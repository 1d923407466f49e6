// What `init --eudi` adds: the settings that the EU's wallets need, and a certificate to try them with.
import { exportPrivateKeyPem } from '../jws/key-pair.js';
import { createRoot, issueCertificate } from '../issuing/certificates.js';
import type { FileToWrite } from './init.js';

const EUDI_WALLET_YAML = `wallet:
  # The EU's wallets take only SD-JWT VC, an encrypted answer and a verifier that is named by its certificate.
  profiles: [haip]
  # Or eu-eaap://, or openid4vp://.
  linkPrefix: haip-vp://
  # Your access certificate, then its chain. This one is from a throwaway CA, which no real wallet trusts.
  certificate: access-chain.pem
  certificateKey: access-key.pem
  # The JWT from your registrar. docs/wallets.md says what to register.
  # registrationCertificate: registration.jwt
`;

export const withEudiWallet = (template: string): string =>
  template.replace(/^wallet:\r?\n(?: .*\r?\n)+/m, EUDI_WALLET_YAML);

export async function createAccessCertificateFiles(): Promise<FileToWrite[]> {
  const root = await createRoot({ subject: { commonName: 'Throwaway access CA' } });
  const { pem, privateKey } = await issueCertificate(root, { subject: { commonName: 'lear-gateway on trial' } });
  return [
    { name: 'access-chain.pem', content: pem + root.pem },
    { name: 'access-key.pem', content: exportPrivateKeyPem(privateKey), secret: true },
  ];
}

export const EUDI_NEXT_STEPS = `Real wallets need two more things, as docs/wallets.md explains: an access certificate for access-key.pem, in place of
access-chain.pem, and a registration certificate, named under \`wallet\`.
`;
