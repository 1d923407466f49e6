// The `init` command, which writes a starter configuration and its keys. With `--eudi` it adds the settings that EU
// Digital Identity Wallets need, and a throwaway access certificate.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomToken } from '../common/secrets.js';
import { getErrorMessage } from '../common/text.js';
import { createRootCa, issueCertificate } from '../issuing/certificates.js';
import { createKeyPair, exportPrivateKeyPem } from '../jws/key-pair.js';
import { EXIT_CODES, UsageError } from './command.js';
import { CLI_INVOCATION } from './examples.js';

const CONFIG_TEMPLATE_URL = new URL('../../config/gateway.example.yaml', import.meta.url);
const BUNDLED_CONFIG_SCHEMA_FILE = new URL('../../config/gateway.schema.json', import.meta.url);
const OWNER_ONLY_FILE_MODE = 0o600;

interface FileToWrite {
  name: string;
  content: string | Buffer;
  secret?: boolean;
}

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

const withEudiWalletYaml = (template: string): string =>
  template.replace(/^wallet:\r?\n(?: .*\r?\n)+/m, EUDI_WALLET_YAML);

async function createAccessCertificateFiles(): Promise<FileToWrite[]> {
  const root = await createRootCa({ subject: { commonName: 'Throwaway access CA' } });
  const { pem, privateKey } = await issueCertificate(root, { subject: { commonName: 'lear-gateway on trial' } });
  return [
    { name: 'access-chain.pem', content: pem + root.pem },
    { name: 'access-key.pem', content: exportPrivateKeyPem(privateKey), secret: true },
  ];
}

const EUDI_NEXT_STEPS_MESSAGE = `Real wallets need two more things, as docs/wallets.md explains: an access certificate for access-key.pem, in place of
access-chain.pem, and a registration certificate, named under \`wallet\`.
`;

async function buildStarterConfigAndKeyFiles(eudi: boolean): Promise<FileToWrite[]> {
  const template = readFileSync(CONFIG_TEMPLATE_URL, 'utf8');
  const { privateKey } = createKeyPair();
  const { privateKey: rsaKey } = createKeyPair('rsa', { modulusLength: 2048 });
  return [
    { name: 'config.yaml', content: eudi ? withEudiWalletYaml(template) : template },
    { name: 'gateway.schema.json', content: readFileSync(BUNDLED_CONFIG_SCHEMA_FILE) },
    { name: 'signing.pem', content: exportPrivateKeyPem(privateKey), secret: true },
    { name: 'signing-rsa.pem', content: exportPrivateKeyPem(rsaKey), secret: true },
    { name: 'my-app.secret', content: `${randomToken(32)}\n`, secret: true },
    ...(eudi ? await createAccessCertificateFiles() : []),
  ];
}

export async function run(directory = '.', { eudi = false } = {}): Promise<number> {
  const files = (await buildStarterConfigAndKeyFiles(eudi)).map((file) => ({
    ...file,
    path: join(directory, file.name),
  }));
  const existingPaths = files.filter(({ path }) => existsSync(path)).map(({ path }) => path);
  const advice = `Name another folder, as in: ${CLI_INVOCATION} init gateway`;
  if (existingPaths.length > 0) {
    throw new UsageError(`Nothing was written, because these exist: ${existingPaths.join(', ')}\n${advice}`);
  }
  try {
    mkdirSync(directory, { recursive: true });
    for (const { path, content, secret } of files) {
      writeFileSync(path, content, { flag: 'wx', mode: secret ? OWNER_ONLY_FILE_MODE : undefined });
    }
  } catch (error) {
    throw new UsageError(`Cannot write into "${directory}": ${getErrorMessage(error)}\n${advice}`);
  }

  const file = join(directory, 'config.yaml');
  const config = /\s/.test(file) ? `"${file}"` : file;
  process.stdout.write(`Wrote ${files.map(({ path }) => path).join(', ')}.
Keep the keys and the secret out of version control.

Next, say under \`trust\` whose signatures count, and register your app under \`clients\`. Then:

  ${CLI_INVOCATION} check --config ${config}
  ${CLI_INVOCATION} serve --config ${config}
${eudi ? `\n${EUDI_NEXT_STEPS_MESSAGE}` : ''}`);
  return EXIT_CODES.done;
}
