import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createKeyPair } from '../../src/jws/key-pair.js';
import {
  createRootCa,
  issueCrl,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../../src/issuing/certificates.js';
import { cli } from '../support/cli.js';
import { describeWith, shared } from '../support/needs.js';
import { temporaryFolder } from '../support/servers.js';
import { documentServer, hang } from './support.js';

const folder = temporaryFolder();
const write = (name, content) => (writeFileSync(join(folder.path, name), content), name);
const run = (...args) => cli(args, { cwd: folder.path });
async function cert(content, ...args) {
  const { code, stdout } = await run('cert', write('chain', content), '--json', ...args);
  return { code, ...JSON.parse(stdout) };
}
const PINNED = ['--anchor', 'root.pem'];

let root;
beforeAll(async () => write('root.pem', (root = await createRootCa()).pem));
afterAll(folder.remove);

test('under a pinned anchor a representative is valid, and its claim to be qualified is not taken', async () => {
  expect(await cert((await issueRepresentativeCertificate(root, { noRevAvail: true })).der, ...PINNED)).toMatchObject({
    code: 0,
    valid: true,
    certificate: {
      qualified: false,
      type: 'signature',
      qscd: false,
      representative: true,
      organizationIdentifier: 'VATES-B00000017',
    },
  });
});

test.each([
  ['a seal', {}, true, 'an organisation'],
  ["an intern's", { qc: undefined, policies: ['2.23.140.1.5.3.1'] }, false, 'since it has the policy 2.23.140.1.5.3.1'],
  ["a CA's", { ca: true, noRevAvail: false, keyUsage: ['digitalSignature'] }, false, 'issuing certificates'],
])("it says whether %s counts as the company's seal", async (_name, made, seal, bearer) => {
  const { pem } = await issueSealCertificate(root, { noRevAvail: true, ...made });
  expect((await cert(pem, ...PINNED)).certificate.seal).toBe(seal);
  expect((await run('cert', 'chain', ...PINNED)).stdout).toContain(bearer);
});

test('revocation is fetched, but not from a private address by default, and not with --offline', async () => {
  const server = await documentServer();
  try {
    const seal = await issueSealCertificate(root, { crlUrls: [`${server.url}/crl`] });
    server.routes['/crl'] = (await issueCrl(root, { revoked: [seal] })).der;
    const allowed = [...PINNED, '--config', write('private.yaml', 'outbound: { allowPrivate: true }')];
    expect((await cert(seal.pem, ...PINNED)).reason).toBe('revocation_unavailable');
    expect((await cert(seal.pem, ...allowed, '--offline')).reason).toBe('revocation_unavailable');
    expect(server.requests).toEqual([]);
    const verdict = await cert(seal.pem, ...allowed);
    expect(verdict).toMatchObject({ code: 1, valid: false, reason: 'certificate_revoked' });
    expect(verdict.checks.at(-1)).toMatchObject({ name: 'revocation', result: 'failed' });
  } finally {
    await server.close();
  }
});

test('servers that hang cost their time-out, and the command then ends', async () => {
  const server = await documentServer();
  try {
    server.routes['/'] = hang;
    const seal = await issueSealCertificate(root, { crlUrls: [server.url], ocspUrls: [server.url] });
    const config = write('hasty.yaml', 'outbound: { allowPrivate: true, timeoutMs: 300 }');
    const { reason, message } = await cert(seal.pem, ...PINNED, '--config', config);
    expect([reason, message.match(/within 300 ms/g).length]).toEqual(['revocation_unavailable', 2]);
  } finally {
    await server.close();
  }
});

test('a key that could not sign a credential is unsupported', async () => {
  const { privateKey: key } = createKeyPair('rsa', { modulusLength: 1024 });
  expect((await cert((await issueSealCertificate(root, { key, noRevAvail: true })).pem, ...PINNED)).reason).toBe(
    'unsupported',
  );
});

test('a file that is no certificate is refused, and one that is missing is wrong usage', async () => {
  expect(await cert('hello', ...PINNED)).toMatchObject({ code: 1, valid: false, reason: 'malformed' });
  expect(await run('cert', 'absent.pem')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^absent.pem: no such file; give its path/),
  });
});

test('the text points out a chain in the wrong order, and keeps control characters from the terminal', async () => {
  const seal = await issueSealCertificate(root, { subject: { commonName: 'Evil\x1b[2J' } });
  const { stdout } = await run('cert', write('chain', root.pem + seal.pem), ...PINNED);
  expect(stdout).toMatch(/^REFUSED: certificate_untrusted\n[^]*Put the signer first/);
  expect(stdout).not.toContain('\x1b');
});

describeWith({ data: ['pkits'] }, 'PKITS through the command', () => {
  const sample = ['4.1.1', '4.4.3', '4.4.19', '4.14.30', '4.15.5'];
  const cases = JSON.parse(readFileSync(shared('pkits/cases.json'), 'utf8'));
  const path = (file) => shared('pkits', file);

  // A process for each case takes minutes, so all of them run only with PKITS=all.
  test.each(cases.filter(({ id }) => process.env.PKITS === 'all' || sample.includes(id)))('$id $name', async (each) => {
    const config = write(
      'pkits.yaml',
      JSON.stringify({ trust: { anchors: [path(each.anchor)], crls: each.crls.map(path) } }),
    );
    const chain = Buffer.concat(each.certs.map((file) => readFileSync(path(file))));
    const valid = each.valid && !each.name.includes('dsa');
    expect(await cert(chain, '--config', config, '--at', each.time, '--offline')).toMatchObject({
      valid,
      code: valid ? 0 : 1,
    });
  });
});
