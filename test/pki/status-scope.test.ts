// Whether a CRL or an OCSP answer speaks of this very certificate.
import { hash, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { Der } from '../../src/pki/der.js';
import { createRootCa, issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { temporaryFolder } from '../support/servers.js';
import { documentServer, HOUR, loopback, outcomeOf, trusting, x5cOf } from './support.js';

const folder = temporaryFolder();
let root, server;
beforeEach(async () => void ([root, server] = [await createRootCa(), await documentServer()]));
afterEach(() => server.close());
afterAll(folder.remove);

function validate(chain, local = []) {
  const crls = local.map(({ der }, index) => {
    writeFileSync(join(folder.path, `${index}.crl`), der);
    return join(folder.path, `${index}.crl`);
  });
  const trust = trusting([root], { revocation: 'require', outbound: loopback(), crls });
  return outcomeOf(trust.validateChain(x5cOf(...chain), Date.now()));
}

describe('a CA with two keys under one name', () => {
  let keys, ofRoot;
  beforeEach(async () => {
    keys = { old: await issueCa(root), new: await issueCa(root, { notBefore: Date.now() - 9000 * HOUR }) };
    ofRoot = await issueCrl(root);
  });
  const sealUnder = (ca) => issueSealCertificate(ca, { crlUrls: [`${server.url}/crl`] });
  const BOTH = [
    ['new', 'old'],
    ['old', 'new'],
  ];

  test.each(BOTH)("the %s key's CRL revokes, although trust.crls holds the %s key's", async (own, other) => {
    const seal = await sealUnder(keys[own]);
    const [chain, local] = [
      [seal, keys.old, keys.new],
      [ofRoot, await issueCrl(keys[other])],
    ];
    server.routes['/crl'] = (await issueCrl(keys[own])).der;
    expect(await validate(chain, local)).toBe('valid');
    server.routes['/crl'] = (await issueCrl(keys[own], { revoked: [seal] })).der;
    expect(await validate(chain, local)).toMatch(/^certificate_revoked/);
  });

  test.each(BOTH)("the %s key's CRL is not overtaken by a later one of the %s key", async (own, other) => {
    const seal = await issueSealCertificate(keys[own]);
    const earlier = await issueCrl(keys[own], { revoked: [seal], thisUpdate: Date.now() - 5 * HOUR });
    const local = [ofRoot, earlier, await issueCrl(keys[other])];
    expect(await validate([seal, keys.old, keys.new], local)).toMatch(/^certificate_revoked/);
  });

  test("the old key's CRL, served in place of the new key's, clears nothing", async () => {
    server.routes['/crl'] = (await issueCrl(keys.old)).der;
    const chain = [await sealUnder(keys.new), keys.old, keys.new];
    expect(await validate(chain, [ofRoot])).toMatch(/^revocation_unavailable: .*earlier key/);
  });

  test("the new key's CRL stands for the old key's where no other can be had", async () => {
    const chain = [await sealUnder(keys.old), keys.old, keys.new];
    expect(await validate(chain, [ofRoot, await issueCrl(keys.new)])).toBe('valid');
  });
});

test.each([
  ['/My CA.crl', '/My%20CA.crl', /^valid/],
  ['/My%20CA.crl', '/My CA.crl', /^valid/],
  ['/%c3%a9%7e.crl', '/%C3%A9~.crl', /^valid/],
  ['/a/b.crl', '/a%2Fb.crl', /^revocation_unavailable/],
  ['/My CA.crl', '/My%2520CA.crl', /^revocation_unavailable/],
])('a certificate that names %s, and a CRL that calls itself %s', async (named, own, expected) => {
  const point = encodeDerSequence(
    encodeDerElement(0xa0, encodeDerElement(0xa0, encodeDerElement(0x86, Buffer.from(server.url + own)))),
  );
  const crl = await issueCrl(root, { extensions: [{ oid: '2.5.29.28', critical: true, value: point }] });
  server.routes[named.replace(' ', '%20')] = crl.der;
  expect(await validate([await issueSealCertificate(root, { crlUrls: [server.url + named] })])).toMatch(expected);
});

describe("an OCSP answer's certHash", () => {
  const time = encodeDerElement(0x18, Buffer.from(new Date().toISOString().replace(/[-:T]|\.\d+/g, '')));
  const STATUS = { good: encodeDerElement(0x80), revoked: encodeDerElement(0xa1, time) };

  function answer(request, status, { der }, critical) {
    let certId = Der.parse(request);
    for (let depth = 0; depth < 4; depth++) certId = certId.inner();
    const digest = encodeDerSequence(
      encodeDerSequence(encodeOid('2.16.840.1.101.3.4.2.1')),
      encodeDerElement(4, hash('sha256', der, 'buffer')),
    );
    const flag = critical ? [encodeDerElement(1, Buffer.of(0xff))] : [];
    const extensions = encodeDerElement(
      0xa1,
      encodeDerSequence(encodeDerSequence(encodeOid('1.3.36.8.3.13'), ...flag, encodeDerElement(4, digest))),
    );
    const data = encodeDerSequence(
      encodeDerElement(0xa2, encodeDerElement(4)),
      time,
      encodeDerSequence(encodeDerSequence(certId.raw, STATUS[status], time, extensions)),
    );
    const signature = encodeDerElement(3, Buffer.concat([Buffer.of(0), sign('sha256', data, root.privateKey)]));
    const basic = encodeDerSequence(data, encodeDerSequence(encodeOid('1.2.840.10045.4.3.2')), signature);
    return encodeDerSequence(
      encodeDerElement(0x0a, Buffer.of(0)),
      encodeDerElement(0xa0, encodeDerSequence(encodeOid('1.3.6.1.5.5.7.48.1.1'), encodeDerElement(4, basic))),
    );
  }

  test.each([
    ['good', 'its own', false, /^valid/],
    ['good', 'its own', true, /^valid/],
    ['good', "another's", false, /^revocation_unavailable: .*certHash/],
    ['revoked', "another's", false, /^certificate_revoked/],
  ])('%s, with %s, critical %s', async (status, whose, critical, expected) => {
    const seal = await issueSealCertificate(root, { ocspUrls: [`${server.url}/ocsp`] });
    server.routes['/ocsp'] = (request) => answer(request, status, whose === 'its own' ? seal : root, critical);
    expect(await validate([seal])).toMatch(expected);
  });
});
