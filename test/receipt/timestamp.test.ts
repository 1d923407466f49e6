import fc from 'fast-check';
import { computeBoundNonce } from '../../src/approval/binding.js';
import { verifyTimestampToken } from '../../src/pki/timestamp-token.js';
import { getReceiptBytesToTimestamp } from '../../src/receipt/format.js';
import { issueCertificate, issueCrl, issueSealCertificate } from '../../src/issuing/certificates.js';
import { HOUR } from '../pki/support.js';
import { approve, fetchReceipt, MARKET } from '../support/approval.js';
import { fuzz } from '../support/fuzz.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { mandate, pki } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { decode, presentation } from '../support/wallet.js';
import {
  checkOf,
  failureOf,
  checkReceiptFrom,
  keyOf,
  receiptOf,
  resigned,
  startAuthority,
  TIME_STAMPING,
} from './support.js';

describeWith({ tools: ['openssl'] }, 'time-stamps by openssl ts', () => {
  let authority, receipt;
  const gateway = gatewayFor(async () => {
    authority = await startAuthority();
    return testGateway({ clients: [MARKET], receipts: { timestampUrl: authority.url }, outbound: {} });
  });
  beforeAll(async () => void (receipt = await receiptOf(gateway)));
  afterEach(() => void (authority.server.routes['/tsa'] = authority.reply));
  afterAll(() => authority.close());

  const verifyChanged = (change, timestampRoots = [authority.rootFile]) =>
    checkReceiptFrom(gateway, resigned(receipt, change, keyOf(gateway)), { timestampRoots });
  const unchanged = () => undefined;
  const queryFor = (by, bytes, ...args) => by.run('ts', '-query', '-sha256', '-data', by.write('data', bytes), ...args);

  function tokenBy(by, payload, args = ['-cert']) {
    const reply = by.write('reply', by.reply(queryFor(by, getReceiptBytesToTimestamp(payload), ...args)));
    return by.run('ts', '-reply', '-config', 'tsa.cnf', '-in', reply, '-token_out');
  }
  const stampedBy = (by, args) => (p) => (p.timestamp = tokenBy(by, p, args).toString('base64'));

  test('openssl verifies the token over the rest of the payload, and the checker says who vouches', async () => {
    const { claims } = decode(receipt);
    const files = [
      '-in',
      authority.write('token', Buffer.from(claims.timestamp, 'base64')),
      '-data',
      authority.write('data', getReceiptBytesToTimestamp(claims)),
    ];
    expect(String(authority.run('ts', '-verify', '-token_in', ...files, '-CAfile', authority.rootFile))).toContain(
      'OK',
    );
    expect((await verifyChanged(unchanged)).time).toEqual({
      vouchedBy: 'authority',
      authority: 'Demo Time',
      stampedAt: expect.any(String),
    });
  });

  test("an authority counts only under the checker's own roots for time-stamps", async () => {
    const crls = [authority.write('own.crl', (await issueCrl(authority.root, { revoked: [authority.signer] })).der)];
    const revoked = await checkReceiptFrom(gateway, receipt, { trust: { crls }, timestampRoots: [authority.rootFile] });
    expect(checkOf(revoked, 'timestamp').detail).toMatch(/not trusted.*revoked/);
    for (const verdict of [
      await verifyChanged(unchanged, []),
      await verifyChanged(unchanged, ['root.pem']),
      await verifyChanged((p) => delete p.timestamp),
      await checkReceiptFrom(gateway, receipt, { trust: { anchors: ['root.pem', authority.rootFile] } }),
      revoked,
    ]) {
      expect([verdict.time, checkOf(verdict, 'timestamp').result]).toEqual([{ vouchedBy: 'gateway' }, 'warning']);
    }
  });

  test('a stamp that is not believed is told from none, with what to do about it', async () => {
    const detailOf = async (...args) => checkOf(await verifyChanged(...args), 'timestamp').detail;
    const unbelieved = /^Only the gateway.*in the name of "Demo Time".*proves nothing.*--timestamp-root/;
    expect(await detailOf(unchanged, [])).toMatch(unbelieved);
    expect(await detailOf(unchanged, ['root.pem'])).toMatch(unbelieved);
    expect(await detailOf((p) => delete p.timestamp)).toMatch(/^Only the gateway.*has no time-stamp/);
  });

  test('an authority vouches for no more than its stated accuracy', async () => {
    async function verdictWith(seconds) {
      const own = await startAuthority({ settings: `accuracy=secs:${seconds}` });
      return verifyChanged(stampedBy(own), [own.rootFile]).finally(own.close);
    }
    const { at, time } = await verdictWith(600);
    expect(Date.parse(time.stampedAt) - Date.parse(at)).toBeGreaterThan(599_000);
    expect((await verdictWith(7200)).time).toEqual({ vouchedBy: 'gateway' });
    expect((await verdictWith(40_000_000)).message).toContain('accuracy');
  });

  test('a true stamp of today does not vouch for an act that is dated hours ago', async () => {
    const past = Date.now() - 2 * HOUR;
    const signer = await issueSealCertificate((await pki()).root, { noRevAvail: true });
    const held = await mandate({ signer, validFrom: past });
    const verdict = await verifyChanged((p) => {
      p.at = p.answer_by = new Date(past).toISOString();
      p.request = resigned(p.request, (request) => (request.nonce = computeBoundNonce(p)), keyOf(gateway));
      p.presentation = presentation(decode(p.request).claims, held, { claims: { iat: past / 1000 } });
      stampedBy(authority)(p);
    });
    expect([failureOf(verdict), verdict.time]).toEqual(['valid', { vouchedBy: 'gateway' }]);
    expect(checkOf(verdict, 'timestamp').detail).toMatch(/Demo Time.*over an hour after/);
  });

  test.each([
    ['the time, by a second', (p) => (p.at = new Date(Date.parse(p.at) - 1000).toISOString())],
    ['the verdict', (p) => (p.verdict.checks = [])],
    ['a new member', (p) => (p.note = '')],
    ['the presentation', (p) => (p.presentation = p.presentation.slice(0, -4) + 'AAAA')],
  ])('the token covers %s', async (_, change) => {
    expect(await verifyChanged(change)).toMatchObject({
      reason: 'timestamp_invalid',
      message: expect.stringContaining('other content'),
    });
  });

  test('a token from before the act, or without its certificate, is refused', async () => {
    const early = (p) => stampedBy(authority)(Object.assign(p, { at: new Date(Date.now() + 120_000).toISOString() }));
    expect((await verifyChanged(early)).message).toContain('before the act');
    expect((await verifyChanged(stampedBy(authority, []))).message).toContain('does not hold the certificate');
  });

  test.each([
    ['RSA and a SHA-1 ESSCertID', { key: 'RSA', settings: 'ess_cert_id_alg=sha1' }, 'valid'],
    [
      'every optional field',
      {
        key: 'P-384',
        settings:
          'ess_cert_id_alg=sha512\nsigner_digest=sha384\naccuracy=secs:1\nordering=yes\ntsa_name=yes\nclock_precision_digits=3',
      },
      'valid',
    ],
    ['a SHA-1 signature', { settings: 'signer_digest=sha1' }, 'timestamp: timestamp_invalid'],
  ])('an authority with %s', async (_, options, outcome) => {
    const own = await startAuthority(options);
    const verdict = await verifyChanged(stampedBy(own), [own.rootFile]).finally(own.close);
    expect([failureOf(verdict), verdict.time?.vouchedBy]).toEqual([outcome, verdict.valid ? 'authority' : undefined]);
  });

  // openssl ts refuses to sign with such a certificate, so openssl cms signs its TSTInfo again.
  test.each([
    ['no purpose', undefined],
    ['a purpose that is not critical', [TIME_STAMPING]],
  ])('a certificate with %s cannot stamp', async (_, extendedKeyUsage) => {
    const { run, write, root } = authority;
    const { pem, privateKey } = await issueCertificate(root, { extendedKeyUsage });
    const der = ['-inform', 'DER', '-binary'];
    const info = run(
      'cms',
      '-verify',
      '-noverify',
      ...der,
      '-in',
      write('token', tokenBy(authority, decode(receipt).claims)),
    );
    const signer = write('other.pem', pem + privateKey.export({ type: 'pkcs8', format: 'pem' }));
    const type = ['-econtent_type', '1.2.840.113549.1.9.16.1.4'];
    // Streaming gives BER, with indefinite lengths, as some authorities send it.
    const token = run(
      'cms',
      '-sign',
      '-cades',
      '-stream',
      '-nodetach',
      '-binary',
      '-outform',
      'DER',
      ...type,
      '-signer',
      signer,
      '-in',
      write('info', info),
    );
    expect((await verifyChanged((p) => (p.timestamp = token.toString('base64')))).message).toContain(
      'not reserved for time-stamping',
    );
  });

  test('no changed byte gives another time or another signer', () => {
    const { claims } = decode(receipt);
    const [token, stamped] = [Buffer.from(claims.timestamp, 'base64'), getReceiptBytesToTimestamp(claims)];
    const readingOf = (bytes) => {
      const { time, chain } = verifyTimestampToken(bytes, stamped);
      return `${time} ${chain[0].fingerprint}`;
    };
    const genuine = readingOf(token);
    const unharmed = fc.property(fc.nat(token.length - 1), fc.integer({ min: 1, max: 255 }), (at, bits) => {
      const changed = Buffer.from(token);
      changed[at] ^= bits;
      try {
        return readingOf(changed) === genuine;
      } catch (error) {
        return !(error instanceof TypeError);
      }
    });
    fc.assert(unharmed, fuzz(1500));
  });

  test.each([
    ['is down', () => (_query, res) => void res.writeHead(500).end()],
    ['answers rubbish', () => 'rubbish'],
    ['refuses', () => () => authority.reply(Buffer.from('no query'))],
    ['stamps something else', () => () => authority.reply(queryFor(authority, 'other', '-cert'))],
    [
      'answers with another nonce',
      () => (query) => authority.reply(Buffer.concat([query.subarray(0, -11), Buffer.alloc(8), query.subarray(-3)])),
    ],
  ])('while the authority %s the fetch is a 503; then it is stamped, once', async (_, route) => {
    const approved = await approve(gateway);
    authority.server.routes['/tsa'] = route();
    const { status, headers, json } = await fetchReceipt(gateway, approved);
    expect([status, headers.get('retry-after'), json.reason]).toEqual([503, '5', 'timestamp_unavailable']);

    authority.server.routes['/tsa'] = authority.reply;
    const first = await fetchReceipt(gateway, approved);
    authority.server.routes['/tsa'] = route();
    expect(decode((await fetchReceipt(gateway, approved)).text).claims).toEqual(decode(first.text).claims);
    expect((await checkReceiptFrom(gateway, first.text, { timestampRoots: [authority.rootFile] })).time.vouchedBy).toBe(
      'authority',
    );
  });
});
