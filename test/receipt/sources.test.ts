import { hash, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../src/pki/der-writer.js';
import { IssuerStatusList } from '../../src/issuing/status-list.js';
import { issueCa, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { mockUnion } from '../eidas/support.js';
import { opensslCa } from '../pki/openssl.js';
import { documentServer, HOUR } from '../pki/support.js';
import { MARKET } from '../support/approval.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { eventually } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import { checkOf, failureOf, checkReceiptFrom, keyOf, receiptOf, resigned } from './support.js';

const gateway = gatewayFor(() => testGateway({ clients: [MARKET] }));
let server, status, root;

beforeEach(async () => void ([server, status, { root }] = [await documentServer(), await statusServer(), await pki()]));
afterEach(() => Promise.all([server.close(), status.close()]));

const proofsOf = ({ sources }) => sources.map(({ kind, provedBy }) => `${kind} ${provedBy}`).sort();
const verifyChanged = (receipt, change, options) =>
  checkReceiptFrom(gateway, resigned(receipt, change, keyOf(gateway)), options);
const without = (kind) => (p) => (p.sources = p.sources.filter((source) => source.kind !== kind));
const holding = (kind, bytes) => (p) =>
  (p.sources.find((source) => source.kind === kind).content = Buffer.from(bytes).toString('base64'));
const padding = (bytes) => [{ oid: '2.999.1', value: encodeDerSequence(encodeDerElement(4, randomBytes(bytes))) }];

function crlFile({ der }) {
  writeFileSync(join(gateway.folder, 'own.crl'), der);
  return { trust: { crls: ['own.crl'] } };
}

async function sealUnder(ca, crl) {
  server.routes['/crl'] = (await issueCrl(ca, crl)).der;
  return issueSealCertificate(ca, { crlUrls: [`${server.url}/crl`] });
}

test('it holds the CRL and the status list that came from the caches, and checking it fetches nothing', async () => {
  const held = await status.mandate({ signer: await sealUnder(root) });
  await logIn(gateway, { client: MARKET, mandate: held });
  const used = server.routes['/crl'];
  server.routes['/crl'] = 'gone';
  held.revoke();
  const receipt = await receiptOf(gateway, { mandate: held });
  expect(decode(receipt).claims.sources).toContainEqual(expect.objectContaining({ content: used.toString('base64') }));

  const asked = () => server.requests.length + status.requests.length;
  const before = asked();
  const trust = {
    revokedCredentials: { url: `${server.url}/revoked` },
    participants: { url: `${server.url}/members` },
  };
  const verdict = await checkReceiptFrom(gateway, receipt, { trust, outbound: { allowPrivate: true } });
  expect([proofsOf(verdict), asked()]).toEqual([['crl source', 'status-list source'], before]);
});

test('a source that is dropped, forged or says no refuses the receipt, whatever its settings and verdict say', async () => {
  const signer = await sealUnder(root);
  const held = await status.mandate({ signer });
  const receipt = await receiptOf(gateway, { mandate: held });
  const lax = (change) => (p) => (change(p), Object.assign(p.trust, { revocation: 'off', status: 'off' }));
  const failure = async (change) => failureOf(await verifyChanged(receipt, lax(change)));

  expect(await failure(without('crl'))).toBe('certificate: revocation_unavailable');
  expect(await failure(holding('crl', 'rubbish'))).toBe('source: malformed');
  expect(await failure(holding('crl', (await issueCrl({ ...root, privateKey: signer.privateKey })).der))).toBe(
    'certificate: revocation_unavailable',
  );
  expect(
    await failure(
      holding('crl', (await issueCrl(root, { thisUpdate: Date.now() - 2 * HOUR, nextUpdate: Date.now() - HOUR })).der),
    ),
  ).toBe('certificate: revocation_unavailable');
  expect(await failure(holding('crl', (await issueCrl(root, { revoked: [signer] })).der))).toBe(
    'certificate: certificate_revoked',
  );
  expect(await failure(without('status-list'))).toBe('status: status_unavailable');
  expect(
    await failure(
      holding(
        'status-list',
        resigned(status.list.sign(), () => undefined, keyOf(gateway)),
      ),
    ),
  ).toBe('status: status_unavailable');
  held.revoke();
  expect(await failure(holding('status-list', status.list.sign()))).toBe('status: credential_revoked');
});

test("the checker's own CRL refuses an act after the revocation, and only remarks on one before it", async () => {
  const signer = await sealUnder(root);
  const receipt = await receiptOf(gateway, { mandate: await mandate({ signer }) });
  const at = Date.parse(decode(receipt).claims.at);
  const revoked = async (when) =>
    crlFile(
      await issueCrl(root, {
        thisUpdate: Date.now() + 2000,
        revoked: [{ serialNumber: signer.serialNumber, at: when }],
      }),
    );
  expect(failureOf(await checkReceiptFrom(gateway, receipt, await revoked(at - 2000)))).toBe(
    'certificate: certificate_revoked',
  );
  const verdict = await checkReceiptFrom(gateway, receipt, await revoked(at + 2000));
  expect([verdict.valid, checkOf(verdict, 'revoked-later').result]).toEqual([true, 'warning']);
});

test("an id that is on the checker's own list today does not undo it, and is pointed out", async () => {
  const parent = await mandate({ id: 'urn:mandate:1', mandatee: { serialNumber: 'IDCES-11111111H' } });
  const held = await mandate({ id: 'urn:mandate:2', parent, signer: (await pki()).person });
  const receipt = await receiptOf(gateway, { mandate: held });
  writeFileSync(join(gateway.folder, 'revoked.yaml'), 'revoked_credentials: ["urn:mandate:1"]');
  async function remarkUnder(revokedCredentials) {
    const verdict = await checkReceiptFrom(gateway, receipt, {
      trust: { revokedCredentials, participants: ['VATES-B99999999'] },
    });
    expect(failureOf(verdict)).toBe('valid');
    return checkOf(verdict, 'own-list');
  }
  const warning = (words) => ({ name: 'own-list', result: 'warning', detail: expect.stringContaining(words) });

  expect(await remarkUnder(['urn:mandate:3'])).toBeUndefined();
  expect(await remarkUnder(['urn:mandate:2'])).toEqual(warning('The credential "urn:mandate:2" is in'));
  expect(await remarkUnder('revoked.yaml')).toEqual(warning('The parent credential "urn:mandate:1" is in'));
  expect(await remarkUnder(`${server.url}/revoked`)).toEqual(warning('was not read'));
  expect(server.requests).toEqual([]);
});

test.each([
  ['no id', {}, 'gateway'],
  ['a URN for its id', { id: 'urn:list:2' }, 'gateway'],
  ['the id of a list on another host', { id: 'https://other.test/list' }, 'gateway'],
  ['its address as its id', { id: 'URL' }, 'source'],
  ['its address as its jti', { jti: 'URL' }, 'source'],
  ["its address in its subject's id", { id: 'urn:list:1', subject: 'URL#list' }, 'source'],
])('who says that a signed list with %s is the one at its address', async (_, names, provedBy) => {
  const receipt = await receiptOf(gateway, { mandate: await status.mandate() });
  const { id, jti, subject } = JSON.parse(JSON.stringify(names).replace('URL', status.url));
  function rename(claims) {
    Object.assign(claims, { id, jti, sub: undefined });
    claims.credentialSubject.id = subject;
  }
  const list = resigned(status.list.sign(), rename, (await pki()).seal);
  const verdict = await verifyChanged(receipt, holding('status-list', list));
  expect(proofsOf(verdict)).toEqual([`status-list ${provedBy}`]);
  expect(checkOf(verdict, 'source').result).toBe(provedBy === 'source' ? 'passed' : 'warning');
});

test.each([
  ['before', -HOUR / 2, 'only the gateway says that there was no later one'],
  ['after', HOUR / 2, 'would not show a suspension'],
  ['neither before nor after', NaN, 'has no date'],
])('the output says what a list that is dated %s the act leaves open', async (_, offset, words) => {
  const receipt = await receiptOf(gateway, { mandate: await status.mandate() });
  const dated = { iat: Math.floor((Date.now() + offset) / 1000) || undefined, nbf: undefined, validFrom: undefined };
  const list = resigned(status.list.sign(), (claims) => Object.assign(claims, dated), (await pki()).seal);
  expect(checkOf(await verifyChanged(receipt, holding('status-list', list)), 'source').detail).toContain(words);
});

test('where a source is missing, the advice is not to try again', async () => {
  const receipt = await receiptOf(gateway, { mandate: await status.mandate({ signer: await sealUnder(root) }) });
  for (const [kind, setting] of [
    ['crl', 'revocation'],
    ['status-list', 'status'],
  ]) {
    const { fix } = await verifyChanged(receipt, without(kind));
    expect([fix.includes(`trust.${setting}: best-effort`), fix.includes('again')]).toEqual([true, false]);
    expect(failureOf(await verifyChanged(receipt, without(kind), { trust: { [setting]: 'best-effort' } }))).toBe(
      'valid',
    );
  }
});

test("large sources are named by their digests, and count as the gateway's word until the checker has them", async () => {
  // Few and long, because the test CA takes many seconds over thousands of entries.
  const revoked = Array.from({ length: 25 }, (_, index) => ({
    serialNumber: `4${'0'.repeat(8000)}${1e8 + index}`,
    at: 0,
  }));
  const signer = await sealUnder(root, { revoked, extensions: padding(60_000) });
  const list = resigned(status.list.sign(), (claims) => (claims.padding = 'x'.repeat(200_000)), (await pki()).seal);
  status.answerWith((_req, res) => res.end(list));
  const receipt = await receiptOf(gateway, { mandate: await status.mandate({ signer }) });
  // About half of it is the signed request, with its query.
  expect(receipt.length).toBeLessThan(50_000);

  const verdict = await checkReceiptFrom(gateway, receipt);
  expect(proofsOf(verdict)).toEqual(['crl gateway', 'status-list gateway']);
  const warnings = verdict.checks.filter(({ name, result }) => name === 'source' && result === 'warning');
  expect(warnings.map(({ detail }) => detail)).toEqual(
    [server.routes['/crl'], list].map((bytes) => expect.stringContaining(hash('sha256', bytes))),
  );
  expect(proofsOf(await checkReceiptFrom(gateway, receipt, crlFile({ der: server.routes['/crl'] })))).toEqual([
    'crl source',
    'status-list gateway',
  ]);
  const aboutAnother = (p) => (p.sources.find(({ kind }) => kind === 'crl').certificates = ['0'.repeat(64)]);
  expect(failureOf(await verifyChanged(receipt, aboutAnother))).toBe('certificate: revocation_unavailable');
});

test('sources that each fit are kept only while there is room for them all', async () => {
  const entries = [1, 2, 3].map((number) => {
    const url = `${server.url}/list/${number}`;
    return { ...status.list.entry(0).credentialStatus, id: `${url}#0`, statusListCredential: url };
  });
  const { seal } = await pki();
  for (const [index, { statusListCredential: id }] of entries.entries()) {
    server.routes[`/list/${index + 1}`] = resigned(
      status.list.sign(),
      (claims) => Object.assign(claims, { id, padding: 'x'.repeat(80_000) }),
      seal,
    );
  }
  const receipt = await receiptOf(gateway, { mandate: await mandate({ status: { credentialStatus: entries } }) });
  expect(proofsOf(await checkReceiptFrom(gateway, receipt))).toEqual([
    'status-list gateway',
    'status-list source',
    'status-list source',
  ]);
});

test('one address that serves two formats is kept in both', async () => {
  const tokens = new IssuerStatusList({ url: status.url, signer: (await pki()).seal, format: 'token' });
  status.answerWith((req, res) => res.end((req.headers.accept.includes('statuslist') ? tokens : status.list).sign()));
  const receipt = await receiptOf(gateway, { mandate: await status.mandate({ claims: tokens.entry(0) }) });
  expect(proofsOf(await checkReceiptFrom(gateway, receipt))).toEqual(['status-list source', 'status-list source']);
});

test("a list that nobody signs counts as the gateway's word", async () => {
  server.routes['/plain'] = JSON.stringify([{ nonce: 'other' }]);
  const url = `${server.url}/plain`;
  const credentialStatus = {
    id: `${url}#n`,
    type: 'PlainListEntity',
    statusPurpose: 'revocation',
    statusListIndex: 'n',
    statusListCredential: url,
  };
  const receipt = await receiptOf(gateway, { mandate: await mandate({ status: { credentialStatus } }) });
  expect(proofsOf(await checkReceiptFrom(gateway, receipt))).toEqual(['status-list gateway']);
});

test("a delegated mandate's parent is judged again, with its own status", async () => {
  const { person } = await pki();
  const parent = await status.mandate({ mandatee: { serialNumber: 'IDCES-11111111H' } });
  const receipt = await receiptOf(gateway, { mandate: await mandate({ parent, signer: person }) });
  expect((await checkReceiptFrom(gateway, receipt)).mandate).toMatchObject({
    signer: { standing: 'delegator' },
    parents: [{ signer: { standing: 'seal' } }],
  });
  expect(failureOf(await verifyChanged(receipt, without('status-list')))).toBe('status: status_unavailable');
});

test('a CA that the gateway had to fetch is in it, even beside a chain of full length', async () => {
  const ca = await issueCa(root, { crlUrls: [`${server.url}/crl`] });
  Object.assign(server.routes, { '/ca': ca.der, '/crl': (await issueCrl(root)).der });
  const access = encodeDerSequence(
    encodeDerSequence(encodeOid('1.3.6.1.5.5.7.48.2'), encodeDerElement(0x86, Buffer.from(`${server.url}/ca`))),
  );
  const signer = await issueSealCertificate(ca, {
    noRevAvail: true,
    extensions: [{ oid: '1.3.6.1.5.5.7.1.1', value: access }],
  });
  const receipt = await receiptOf(gateway, {
    mandate: await mandate({ signer, header: { x5c: Array(10).fill(signer.x5c[0]) } }),
  });
  expect((await checkReceiptFrom(gateway, receipt)).mandate.signer.path).toHaveLength(3);
  const verdict = await verifyChanged(receipt, (p) => (p.paths = []), { outbound: { allowPrivate: true } });
  expect([failureOf(verdict), server.count('/ca')]).toEqual(['certificate: certificate_untrusted', 1]);
});

describeWith({ tools: ['openssl'] }, 'with OCSP answers of openssl', () => {
  test('each certificate on the path gets its own answer back, though one address gave both', async () => {
    const ocspUrls = [`${server.url}/ocsp`];
    const ca = await issueCa(root, { ocspUrls });
    const signer = await issueSealCertificate(ca, { ocspUrls });
    const [upper, lower] = [opensslCa(root), opensslCa(ca)];
    upper.record(ca);
    lower.record(signer);
    server.routes['/ocsp'] = (request) =>
      (request.includes(Buffer.from(ca.serialNumber, 'hex')) ? upper : lower).ocsp(request);
    const receipt = await receiptOf(gateway, { mandate: await mandate({ signer }) }).finally(
      () => (upper.remove(), lower.remove()),
    );

    expect(proofsOf(await checkReceiptFrom(gateway, receipt))).toEqual(['ocsp source', 'ocsp source']);
    const oneForBoth = ({ sources }) => (sources[0].content = sources[1].content);
    expect(failureOf(await verifyChanged(receipt, oneForBoth))).toBe('certificate: revocation_unavailable');
  });
});

test("it names the trusted list and service; the checker asks its own lists about the receipt's time", async () => {
  const union = await mockUnion();
  const trust = { anchors: [], euLists: union.settings };
  const own = await testGateway({ clients: [MARKET], trust });
  try {
    await eventually(async () => expect((await own.send('/readyz')).status).toBe(200));
    const receipt = await receiptOf(own, { mandate: await mandate({ signer: union.seal }) });
    const { paths, at } = decode(receipt).claims;
    const sha256 = hash('sha256', union.server.routes['/ES.xml']);
    expect(paths[0].trusted_list).toMatchObject({ territory: 'ES', sequence: 1, sha256, service: expect.any(String) });

    const withdrawn = (seconds) => {
      union.publish('ES', {
        sequence: 2,
        services: [{ ca: union.ca, status: 'withdrawn', since: Date.parse(at) + seconds * 1000, history: [{}] }],
      });
      return checkReceiptFrom(own, receipt, { trust });
    };
    expect((await withdrawn(2)).mandate.signer.level).toMatchObject({ source: 'eu-list', qualified: true });
    expect(failureOf(await withdrawn(-2))).toBe('certificate: certificate_untrusted');
  } finally {
    await Promise.all([own.close(), union.close()]);
  }
});
