import { OFFLINE_FETCH } from '../../src/http/outbound.js';
import { createSsrfGuardedFetch } from '../../src/outbound/guarded-fetch.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { EXTENSION_OID } from '../../src/pki/extensions.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { loaded, mockUnion } from '../eidas/support.js';
import { documentServer, loopback, outcomeOf, trusting, x5cOf } from './support.js';

const UNTRUSTED = /^certificate_untrusted/;
let root, server, ca, seal;

function naming(...paths) {
  const access = (path) =>
    encodeDerSequence(encodeOid('1.3.6.1.5.5.7.48.2'), encodeDerElement(0x86, Buffer.from(server.url + path)));
  return { extensions: [{ oid: EXTENSION_OID.authorityInfoAccess, value: encodeDerSequence(...paths.map(access)) }] };
}
const start = (options) => trusting([root], { outbound: loopback(), ...options });
const validate = (trust, ...chain) => outcomeOf(trust.validateChain(x5cOf(...chain), Date.now()));
const pkcs7 = (...all) =>
  encodeDerSequence(
    encodeOid('1.2.840.113549.1.7.2'),
    encodeDerElement(
      0xa0,
      encodeDerSequence(
        encodeDerElement(2, Buffer.of(1)),
        encodeDerElement(0x31),
        encodeDerSequence(),
        encodeDerElement(0xa0, ...all.map(({ der }) => der)),
        encodeDerElement(0x31),
      ),
    ),
  );

beforeEach(async () => {
  [root, server] = [await createRootCa(), await documentServer()];
  ca = await issueCa(root, { crlUrls: [`${server.url}/root.crl`] });
  seal = await issueSealCertificate(ca, { noRevAvail: true, ...naming('/ca') });
  server.routes['/ca'] = ca.der;
});
afterEach(() => server.close());

test.each([
  ['DER', ({ der }) => der],
  ['PEM', ({ pem }) => pem],
  ['PKCS#7', pkcs7],
])('a missing CA in %s is fetched once', async (_name, write) => {
  server.routes['/ca'] = write(ca);
  const trust = start();
  expect([await validate(trust, seal), await validate(trust, seal), server.requests]).toEqual([
    'valid',
    'valid',
    ['/ca'],
  ]);
});

describe('in a certs-only message, the issuer is found behind', () => {
  const many = (count, optionsOf) =>
    Promise.all(Array.from({ length: count }, (_, at) => issueCa(root, optionsOf(at))));

  test.each([
    ['a dozen other CAs', () => many(12, (at) => ({ subject: { commonName: `CA ${at}` } }))],
    ['the other keys of its name', () => many(3, () => ({ notAfter: Date.parse('2049-01-01') }))],
    ['the expired certificates of its key', () => many(3, () => ({ key: ca.privateKey, notAfter: Date.now() - 1000 }))],
  ])('%s', async (_name, others) => {
    server.routes['/ca'] = pkcs7(...(await others()), ca);
    expect(await validate(start(), seal)).toBe('valid');
  });
});

test('nothing is fetched for a whole chain, offline, or from a private address', async () => {
  const guarded = createSsrfGuardedFetch({ allowPrivate: false, timeoutMs: 1000, ca: [] }, NOOP_TELEMETRY);
  expect(await validate(start(), seal, ca)).toBe('valid');
  await expect(start({ outbound: OFFLINE_FETCH }).validateChain(x5cOf(seal), Date.now())).rejects.toMatchObject({
    reason: 'certificate_untrusted',
    transient: false,
  });
  expect(await validate(start({ outbound: guarded }), seal)).toMatch(UNTRUSTED);
  expect(server.requests).toEqual([]);
});

test('a fetched root, or a namesake of the CA, adds no trust', async () => {
  const own = await createRootCa({ subject: { commonName: 'Own root' } });
  server.routes['/own'] = own.der;
  expect(await validate(start(), await issueSealCertificate(own, naming('/own')))).toMatch(UNTRUSTED);
  server.routes['/ca'] = (await issueCa(root)).der;
  expect(await validate(start(), seal)).toMatch(UNTRUSTED);
});

test('a fetched CA is checked for revocation', async () => {
  server.routes['/root.crl'] = (await issueCrl(root, { revoked: [ca] })).der;
  expect(await validate(start({ revocation: 'require' }), seal)).toMatch(/^certificate_revoked: .*Demo Issuing CA/);
});

test('it follows two levels, and two addresses of each certificate', async () => {
  const below = async (issuer, name, ...paths) =>
    issueCa(issuer, { subject: { commonName: name }, ...naming(...paths) });
  const second = await below(ca, 'Second', '/absent', '/ca');
  const third = await below(second, 'Third', '/second');
  Object.assign(server.routes, { '/second': second.der, '/third': third.der });
  expect(await validate(start(), await issueSealCertificate(second, naming('/second')))).toBe('valid');
  expect(await validate(start(), await issueSealCertificate(third, naming('/third')))).toMatch(UNTRUSTED);
  expect(await validate(start(), await issueSealCertificate(ca, naming('/a', '/b', '/ca')))).toMatch(UNTRUSTED);
});

test.each([
  [503, true],
  [429, true],
  [408, true],
  [404, false],
])('an address that answers %d is an outage: %s', async (status, transient) => {
  server.routes['/ca'] = (_body, res) => void res.writeHead(status).end();
  const refusal = await start()
    .validateChain(x5cOf(seal), Date.now())
    .catch((error) => error);
  expect(refusal).toMatchObject({ reason: 'certificate_untrusted', transient });
  expect(refusal.message).not.toContain(String(status));
});

test('it leads to a listed CA too', async () => {
  const union = await mockUnion();
  const between = await issueCa(union.ca, { subject: { commonName: 'Between' } });
  server.routes['/ca'] = between.der;
  const trust = await loaded(union.settings, { outbound: loopback() });
  const outcome = await validate(trust, await issueSealCertificate(between, naming('/ca')));
  await union.close();
  expect(outcome).toBe('valid');
});

test('no CA is fetched for a signer that has a path and is refused on it', async () => {
  const direct = await issueSealCertificate(root, naming('/ca'));
  expect(await validate(start({ revocation: 'require' }), direct)).toMatch(/^revocation_unavailable/);
  expect(server.requests).toEqual([]);
});

test("CAs of other names do not crowd the signer's out of a bundle, where no key identifier tells them apart", async () => {
  const options = { subject: { commonName: 'Another CA' }, notAfter: new Date('2049-01-01') };
  server.routes['/ca'] = pkcs7(...Array(12).fill(await issueCa(root, options)), ca);
  const unhinted = { oid: EXTENSION_OID.authorityKeyIdentifier, value: encodeDerSequence() };
  const signer = await issueSealCertificate(ca, {
    noRevAvail: true,
    extensions: [...naming('/ca').extensions, unhinted],
  });
  expect(await validate(start(), signer)).toBe('valid');
});
