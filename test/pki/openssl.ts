// OpenSSL as the CA's side of revocation. Keys reach the disk only in a temporary folder.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/servers.js';

/** A database for `ca`, which is a certificate from src/issuing/certificates.ts. */
export function opensslCa(ca) {
  const folder = temporaryFolder();
  const write = (name, content) => (writeFileSync(join(folder.path, name), content), name);
  const read = (name) => readFileSync(join(folder.path, name));
  const run = (...args) => execFileSync('openssl', args, { cwd: folder.path, stdio: 'pipe' });
  const withKey = (name, { pem, privateKey }) => write(name, pem + privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const configure = (extensions = '') =>
    write(
      'ca.cnf',
      `[ca]\ndefault_ca=own\n[own]\ndatabase=index.txt\ncrlnumber=number\ncertificate=ca.pem\nprivate_key=ca.pem\n` +
        `default_md=sha256\nunique_subject=no\ncrl_extensions=crl\n[crl]\nauthorityKeyIdentifier=keyid\n${extensions}`,
    );
  withKey('ca.pem', ca);
  write('index.txt', '');
  write('number', '01');
  const command = (...args) => run('ca', '-config', configure(), ...args);

  return {
    remove: folder.remove,
    record: ({ pem }) => command('-valid', write('subject.pem', pem)),
    revoke: ({ pem }, reason = 'keyCompromise') => command('-revoke', write('subject.pem', pem), '-crl_reason', reason),
    /** In PEM. `extensions` are lines of OpenSSL's configuration. */
    crl: ({ extensions, args = ['-crlhours', '2'] } = {}) =>
      run('ca', '-config', configure(extensions), '-gencrl', ...args),
    /** The answer to a request in DER. */
    ocsp(request, { signer = ca, args = ['-nmin', '60'] } = {}) {
      const files = ['-reqin', write('request', request), '-respout', 'answer', '-index', 'index.txt'];
      run('ocsp', ...files, '-CA', 'ca.pem', '-rsigner', withKey('signer.pem', signer), ...args);
      return read('answer');
    },
    /** OpenSSL's own request about a certificate. */
    request({ pem }, ...args) {
      run('ocsp', '-issuer', 'ca.pem', ...args, '-cert', write('subject.pem', pem), '-reqout', 'request');
      return read('request');
    },
  };
}
