import { deflateSync, gzipSync } from 'node:zlib';
import { signJws } from '../../src/jws/compact.js';
import { deepMergeJsonOverrides } from '../../src/issuing/credentials.js';
import { issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { COMPANY, mandate, pki, statusServer } from '../support/mandates.js';
import { decode, seconds } from '../support/wallet.js';
import { certificate, iso, OTHER, outcome, outcomeOf, resolve, verifierWith, verify, warningsOf } from './support.js';

const UNAVAILABLE = 'status_unavailable';
const servers = [];
const serve = async (options) => servers[servers.push(await statusServer(options)) - 1];
afterAll(() => Promise.all(servers.map((server) => server.close())));

const outcomes = (credentials, trust) =>
  Promise.all(credentials.map(async (one) => outcomeOf(await verify(one, trust))));

/** Serves the list with these changes, still signed by the company's seal. */
async function rewrite(server, changes, headerChanges) {
  const { header, claims } = decode(server.list.sign());
  const list = signJws(
    deepMergeJsonOverrides(header, headerChanges),
    deepMergeJsonOverrides(claims, changes),
    (await pki()).seal.privateKey,
  );
  server.answerWith((_req, res) => res.end(list));
}

describe.each(['bitstring', 'token'])('a %s list', (format) => {
  test.each(['jwt_vc_json', 'dc+sd-jwt'])('revokes one %s credential, not its neighbours', async (as) => {
    const server = await serve({ format });
    const issued = await Promise.all([0, 1, 2].map(() => server.mandate({ format: as })));
    issued[1].revoke();
    expect(await outcomes(issued)).toEqual(['valid', 'credential_revoked', 'valid']);
  });

  test('suspends', async () => {
    const issued = await (await serve({ format, purpose: 'suspension' })).mandate();
    issued[format === 'token' ? 'suspend' : 'revoke']();
    expect(await outcomes([issued])).toEqual(['credential_suspended']);
    issued.restore();
    expect(await outcomes([issued])).toEqual(['valid']);
  });

  test('revokes what was delegated from a revoked credential', async () => {
    const parent = await (await serve({ format })).mandate();
    const child = await mandate({ parent });
    expect(await outcomes([child])).toEqual(['valid']);
    parent.revoke();
    expect(await verify(child)).toMatchObject({
      reason: 'credential_revoked',
      message: expect.stringMatching(/^The parent/),
    });
  });

  test.each(['require', 'best-effort'])('refuses an index beyond its end under %s', async (status) => {
    const { list } = await serve({ format });
    const parent = await mandate({ status: list.entry(131_072) });
    for (const issued of [parent, await mandate({ parent })]) {
      expect(await verify(issued, { status })).toMatchObject({
        reason: UNAVAILABLE,
        transient: false,
        message: expect.stringContaining('index is 131072'),
      });
    }
  });

  test('that another company signed counts as an outage, however short it is', async () => {
    const signer = await certificate(issueSealCertificate, { subject: { organizationIdentifier: OTHER } });
    const issued = await mandate({ status: (await serve({ format, signer })).list.entry(131_072) });
    expect(warningsOf(await verify(issued, { status: 'best-effort' }))).toEqual(['status']);
  });

  test.each([
    ['another seal of the issuer', () => certificate(issueSealCertificate), 'valid'],
    ["the issuer's representative", ({ representative }) => representative, 'valid'],
    ['an attester', ({ attester }) => attester, 'valid'],
    [
      'another company',
      () => certificate(issueSealCertificate, { subject: { organizationIdentifier: OTHER } }),
      UNAVAILABLE,
    ],
    [
      'an ordinary employee',
      () => certificate(issuePersonCertificate, { subject: { organizationIdentifier: COMPANY } }),
      UNAVAILABLE,
    ],
    ['an untrusted seal', () => issueSealCertificate(undefined), UNAVAILABLE],
    ['an expired seal', () => certificate(issueSealCertificate, { notAfter: Date.now() - 1e7 }), UNAVAILABLE],
  ])('signed by %s', async (_name, signer, expected) => {
    const server = await serve({ format, signer: await resolve(signer) });
    expect(await outcomes([await server.mandate()])).toEqual([expected]);
  });

  test('signed by the delegator who signed the credential counts only if their certificate names the issuer', async () => {
    const parent = await mandate({ mandatee: { serialNumber: 'IDCES-99999999R' } });
    const issued = [];
    for (const subject of [{ organizationIdentifier: COMPANY }, {}]) {
      const signer = await certificate(issuePersonCertificate, { subject });
      issued.push(await (await serve({ format, signer })).mandate({ signer, parent }));
    }
    expect(await outcomes(issued)).toEqual(['valid', UNAVAILABLE]);
  });

  test('signed by a CA that names the issuer does not count', async () => {
    const signer = await certificate(issueSealCertificate, {
      ca: true,
      noRevAvail: false,
      keyUsage: ['digitalSignature'],
    });
    expect(await verify(await (await serve({ format, signer })).mandate(), { revocation: 'off' })).toMatchObject({
      reason: UNAVAILABLE,
      message: expect.stringContaining('speaks neither'),
    });
  });

  test("a cached list does not speak for another issuer's credential", async () => {
    const [server, verifier] = [await serve({ format }), await verifierWith()];
    expect((await verifier.verify(await server.mandate())).valid).toBe(true);
    expect((await verifier.verify(await server.mandate({ attested: true }))).reason).toBe(UNAVAILABLE);
  });

  test('an old signature does not cover new bits', async () => {
    const server = await serve({ format });
    const issued = await server.mandate();
    const clean = server.list.sign().replace(/[^.]*$/, '');
    issued.revoke();
    server.answerWith((_req, res) => res.end(clean + server.list.sign().split('.')[2]));
    expect(await outcomes([issued])).toEqual([UNAVAILABLE]);
  });

  test.each([
    ['its ttl', { ttlSeconds: 10 }, {}, undefined],
    ['the local maximum', { ttlSeconds: 9999 }, { statusCacheSeconds: 10 }, undefined],
    ['its expiry', {}, {}, () => ({ exp: seconds() + 11 })],
  ])('is fetched once for many, and kept no longer than %s', async (_name, options, trust, changes) => {
    const [server, verifier] = [await serve({ format, ...options }), await verifierWith(trust)];
    const issued = await server.mandate();
    if (changes) await rewrite(server, changes());
    await Promise.all([1, 2, 3].map(() => verifier.verify(issued)));
    server.answerWith();
    issued.revoke();
    expect([(await verifier.verify(issued)).valid, server.requests.length]).toEqual([true, 1]);
    verifier.skip(11);
    expect((await verifier.verify(issued)).reason).toBe('credential_revoked');
  });
});

describe('a list that is signed but cannot be used', () => {
  const subject = (changes) => ({ credentialSubject: changes });
  const bomb = () => Buffer.alloc(17 * 1024 * 1024);

  test.each([
    ['bitstring', /expired/, () => ({ validUntil: iso(0) })],
    ['bitstring', /only from/, () => ({ validFrom: '2099-01-01T00:00:00Z' })],
    ['bitstring', /only from.*issuanceDate/, () => ({ issuanceDate: '2099-01-01T00:00:00Z' })],
    ['bitstring', /statusPurpose/, () => subject({ statusPurpose: 'suspension' })],
    ['bitstring', /another list/, (url) => ({ id: `${url}2` })],
    ['bitstring', /do not inflate/, () => subject({ encodedList: 'uAAAA' })],
    ['bitstring', /not gzip/, () => subject({ encodedList: deflateSync(Buffer.alloc(9)).toString('base64url') })],
    ['bitstring', /inflates to over/, () => subject({ encodedList: gzipSync(bomb()).toString('base64url') })],
    ['token', /expired/, () => ({ exp: 1 })],
    ['token', /another list/, (url) => ({ sub: `${url}2` })],
    ['token', /3 bits/, () => ({ status_list: { bits: 3 } })],
    ['token', /ttl/, () => ({ ttl: 'long' })],
    ['token', /unknown status 3/, () => ({ status_list: { lst: deflateSync(Buffer.of(3)).toString('base64url') } })],
    ['token', /typ/, () => ({}), { typ: 'JWT' }],
  ])('%s: %s', async (format, fault, changes, header = {}) => {
    const server = await serve({ format });
    await rewrite(server, changes(server.url), header);
    expect(await verify(await server.mandate())).toMatchObject({
      reason: UNAVAILABLE,
      message: expect.stringMatching(fault),
    });
  });

  const packed = (pack, byte) => ({ status_list: { lst: pack(Buffer.of(byte)).toString('base64url') } });

  test.each([
    ['another purpose', UNAVAILABLE, 'bitstring', subject({ statusPurpose: 'suspension' })],
    ['an unknown status', UNAVAILABLE, 'token', packed(deflateSync, 3)],
    ['no purpose', 'valid', 'bitstring', subject({ statusPurpose: undefined })],
    ['an unknown bit order', 'valid', 'token', packed(gzipSync, 0)],
  ])('under best-effort, one with %s gives %s', async (_name, expected, format, changes) => {
    const server = await serve({ format });
    await rewrite(server, changes);
    expect(await outcomes([await server.mandate()], { status: 'best-effort' })).toEqual([expected]);
  });

  test("a mirror's copy, whose id is the original's address, can be", async () => {
    const server = await serve();
    await rewrite(server, { id: 'https://issuer.example/status/7' });
    expect(await outcomes([await server.mandate()])).toEqual(['valid']);
  });
});

describe('bit order', () => {
  const bytes = Buffer.concat([Buffer.of(0xc0), Buffer.alloc(16_383)]);
  const [gzip, zlib] = [gzipSync, deflateSync].map((pack) => pack(bytes).toString('base64url'));

  async function revokedIn(format, changes, trust, entry) {
    const server = await serve({ format });
    await rewrite(server, changes);
    const statuses = [0, 1, 2, 3, 4, 5, 6, 7].map((index) => deepMergeJsonOverrides(server.list.entry(index), entry));
    const found = await outcomes(await Promise.all(statuses.map((status) => mandate({ status }))), trust);
    expect(found).not.toContain(UNAVAILABLE);
    return found.flatMap((result, index) => (result === 'credential_revoked' ? index : []));
  }

  test('W3C counts from the high bit', async () => {
    expect(await revokedIn('bitstring', { credentialSubject: { encodedList: `u${gzip}` } })).toEqual([0, 1]);
  });

  test('so does StatusList2021, inside a vc claim and without the multibase prefix', async () => {
    const list = {
      credentialSubject: undefined,
      vc: { credentialSubject: { statusPurpose: 'revocation', encodedList: gzip } },
    };
    expect(await revokedIn('bitstring', list, {}, { credentialStatus: { type: 'StatusList2021Entry' } })).toEqual([
      0, 1,
    ]);
  });

  test.each([[[]], [[COMPANY]]])('IETF counts from the low bit, with gzipStatusListIssuers %j', async (named) => {
    expect(await revokedIn('token', { status_list: { bits: 1, lst: zlib } }, { gzipStatusListIssuers: named })).toEqual(
      [6, 7],
    );
  });

  test("DOME's token lists count from the high bit, for a named issuer only", async () => {
    const list = { status_list: { bits: 1, lst: gzip } };
    expect(await revokedIn('token', list, { gzipStatusListIssuers: [`did:elsi:${COMPANY}`] })).toEqual([0, 1]);

    const server = await serve({ format: 'token' });
    await rewrite(server, list);
    expect(await verify(await server.mandate(), { gzipStatusListIssuers: [OTHER] })).toMatchObject({
      reason: UNAVAILABLE,
      message: expect.stringContaining(`add "${COMPANY}" to trust.gzipStatusListIssuers`),
    });
  });
});

describe("DOME's PlainListEntity", () => {
  test.each([
    ['[]', 'valid'],
    ['[{"nonce":"other"}]', 'valid'],
    ['[{"nonce":"other"},{"nonce":"Zq3-x"}]', 'credential_revoked'],
    ['{"error":"down"}', UNAVAILABLE],
    ['[{"id":"Zq3-x"}]', UNAVAILABLE],
    ['', UNAVAILABLE],
  ])('%s makes a machine credential %s', async (body, expected) => {
    const server = await serve();
    server.answerWith((_req, res) => res.end(body));
    const status = deepMergeJsonOverrides(server.list.entry(0), {
      credentialStatus: { type: 'PlainListEntity', statusListIndex: 'Zq3-x' },
    });
    expect(await outcome({ kind: 'machine', status })).toBe(expected);
  });
});

describe('entries', () => {
  test.each([
    { type: 'RevocationList2020Status' },
    { statusPurpose: 'message' },
    { statusListIndex: '-1' },
    { statusListIndex: '1e1' },
    { statusListIndex: undefined },
    { statusListCredential: undefined },
    { statusListCredential: 'no address' },
    { statusSize: 0 },
  ])('%j is not understood', async (credentialStatus) => {
    const { list } = await serve();
    expect(await outcome({ status: deepMergeJsonOverrides(list.entry(0), { credentialStatus }) })).toBe(UNAVAILABLE);
  });

  test('every one counts, and a list that is down does not hide a revocation', async () => {
    const [clean, down, revoking] = [await serve(), await serve(), await serve({ format: 'token' })];
    down.answerWith((_req, res) => res.writeHead(503).end());
    const credentialStatus = [clean, down].map(({ list }) => list.entry(0).credentialStatus);
    const issued = await revoking.mandate({ vc: { credentialStatus } });
    expect(await outcomes([issued])).toEqual([UNAVAILABLE]);
    issued.revoke();
    expect(await outcomes([issued], { status: 'best-effort' })).toEqual(['credential_revoked']);
  });
});

describe('fetching', () => {
  test('trust.status chooses between refusing, warning and not asking', async () => {
    const server = await serve();
    server.answerWith((_req, res) => res.writeHead(404).end());
    const issued = await server.mandate();
    expect([(await verify(issued, { status: 'off' })).valid, server.requests]).toEqual([true, []]);
    expect(warningsOf(await verify(issued, { status: 'best-effort' }))).toEqual(['status']);
    expect(await verify(issued)).toMatchObject({ reason: UNAVAILABLE, transient: true });
  });

  test('nothing is fetched for a signer without trust or authority, or from a private address unless allowed', async () => {
    const server = await serve();
    const signers = [await issueSealCertificate(undefined), (await pki()).person];
    expect(await outcomes(await Promise.all(signers.map((signer) => server.mandate({ signer }))))).toEqual([
      'certificate_untrusted',
      'signer_not_authorized',
    ]);
    const guarded = await verifierWith({}, { outbound: {} });
    expect([(await guarded.verify(await server.mandate())).reason, server.requests]).toEqual([UNAVAILABLE, []]);
  });
});
