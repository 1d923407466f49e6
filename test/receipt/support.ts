import { execFileSync } from 'node:child_process';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toDidKey } from '../../src/did/index.js';
import { checkReceipt } from '../../src/index.js';
import { signJws } from '../../src/jws/compact.js';
import { encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { createRootCa, issueCertificate } from '../../src/issuing/certificates.js';
import { documentServer } from '../pki/support.js';
import { approve, fetchReceipt } from '../support/approval.js';
import { temporaryFolder } from '../support/servers.js';
import { decode } from '../support/wallet.js';

/** The key that a test gateway seals with. */
export function keyOf({ folder }) {
  const privateKey = createPrivateKey(readFileSync(join(folder, 'signing.pem')));
  return { privateKey, did: toDidKey(createPublicKey(privateKey)) };
}

export const receiptOf = async (gateway, options) =>
  (await fetchReceipt(gateway, await approve(gateway, options))).text;

/** The library's verdict, under the gateway's key and root unless `options` say otherwise. */
export const checkReceiptFrom = (gateway, receipt, { trust, ...options } = {}) =>
  checkReceipt(receipt, {
    sealedBy: [keyOf(gateway).did],
    directory: gateway.folder,
    trust: { anchors: ['root.pem'], ...trust },
    ...options,
  });

/** A JWS after `change` has worked on its claims, signed with `key`. */
export function resigned(jws, change, { privateKey }, moreHeader = {}) {
  const { header, claims } = decode(jws);
  change(claims);
  return signJws({ ...header, ...moreHeader }, claims, privateKey);
}

/** The check that failed, and the reason. */
export const failureOf = ({ valid, reason, checks }) =>
  valid ? 'valid' : `${checks.filter(({ result }) => result === 'failed').map(({ name }) => name)}: ${reason}`;

export const checkOf = ({ checks }, wanted) => checks.find(({ name }) => name === wanted);

export const TIME_STAMPING = '1.3.6.1.5.5.7.3.8';

/** A time-stamp authority that is `openssl ts`. `settings` are lines of its configuration. */
export async function startAuthority({ key, settings = 'ess_cert_id_alg=sha256', ...certificate } = {}) {
  const [server, folder] = [await documentServer(), temporaryFolder()];
  const root = await createRootCa({ subject: { commonName: 'Demo Time Root' } });
  const purpose = { oid: '2.5.29.37', critical: true, value: encodeDerSequence(encodeOid(TIME_STAMPING)) };
  const signer = await issueCertificate(root, {
    key,
    subject: { commonName: 'Demo Time' },
    extensions: [purpose],
    ...certificate,
  });
  const write = (name, content) => (writeFileSync(join(folder.path, name), content), join(folder.path, name));
  const run = (...args) => execFileSync('openssl', args, { cwd: folder.path, stdio: 'pipe' });
  write('tsa.pem', signer.pem + signer.privateKey.export({ type: 'pkcs8', format: 'pem' }));
  write('serial', '01');
  write(
    'tsa.cnf',
    '[tsa]\ndefault_tsa=own\n[own]\nserial=serial\nsigner_cert=tsa.pem\nsigner_key=tsa.pem\nsigner_digest=sha256\n' +
      `default_policy=2.999.1\ndigests=sha256\n${settings}\n`,
  );
  const reply = (query) => run('ts', '-reply', '-config', 'tsa.cnf', '-queryfile', write('query', query));
  server.routes['/tsa'] = reply;
  return {
    ...{ server, root, signer, reply, run, write },
    url: `${server.url}/tsa`,
    rootFile: write('root.pem', root.pem),
    close: () => (folder.remove(), server.close()),
  };
}
