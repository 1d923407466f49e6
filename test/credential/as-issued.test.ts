// Credentials as issuers and wallets other than DOME's make them.
import { constants, hash, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { issueSealCertificate } from '../../src/issuing/certificates.js';
import { cli } from '../support/cli.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { attempt, begin, logIn, requestOf } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { temporaryFolder } from '../support/servers.js';
import { newHolder } from '../support/wallet.js';
import {
  accepted,
  certificate,
  DAY,
  encode,
  issueAndVerify,
  MINUTE,
  outcome,
  outcomeOf,
  verify,
  warningsOf,
} from './support.js';

const format = 'dc+sd-jwt';
const DECOY = { _sd: [hash('sha256', 'decoy', 'base64url')] };
const SHORT = { validFrom: Date.now() - MINUTE, validUntil: Date.now() + DAY - 2 * MINUTE };
let lists;
beforeAll(async () => void (lists = await statusServer()));
afterAll(() => lists.close());

/** With `hidden` as its only disclosures, none of them shown. */
async function withholding(hidden, options, trust) {
  const { credential } = await mandate({ format, disclosable: hidden, ...options });
  return verify(`${credential.split('~')[0]}~`, trust);
}

describe.each([
  ['a decoy at the top', [], { claims: DECOY }],
  ['a decoy in the mandate', [], { mandate: DECOY }],
  ['a decoy in the mandator', [], { mandator: DECOY }],
  ['a withheld claim at the top', ['nickname'], { claims: { nickname: 'x' } }],
  ["the mandator's withheld address", ['mandate.mandator.email'], {}],
])('%s', (_name, hidden, usual) => {
  const listed = () => ({ status: lists.list.entry(1) });

  test.each([
    ['with a status entry', listed, [], {}, 'valid'],
    ['for a day', () => SHORT, [], {}, 'valid'],
    ['for longer', () => ({}), [], {}, /status entry.*longer than a day/],
    ['on the last day of many', () => ({ ...SHORT, validFrom: Date.now() - 9 * DAY }), [], {}, /status entry/],
    ['without its start', () => SHORT, ['nbf', 'iat'], {}, /status entry.*no iat or nbf/],
    ['without exp', listed, ['exp'], { withheldClaims: 'allow' }, /exp is not in the clear/],
    ['with its id', listed, [], { revokedCredentials: ['other'] }, 'valid'],
    ['without its id', listed, ['jti'], { revokedCredentials: ['other'] }, /revokedCredentials/],
    ['under allow', () => ({}), ['jti'], { withheldClaims: 'allow', revokedCredentials: ['other'] }, 'valid'],
    ['under refuse', listed, [], { withheldClaims: 'refuse' }, /is refuse/],
  ])('%s', async (_case, optionsOf, more, trust, expected) => {
    const verdict = await withholding([...hidden, ...more], { ...usual, ...optionsOf() }, trust);
    if (expected === 'valid') return expect(outcomeOf(verdict)).toBe('valid');
    expect(verdict).toMatchObject({ reason: 'malformed', message: expect.stringMatching(expected) });
    expect(verdict.message).toContain('withheldClaims');
  });
});

describe('where digests are allowed, a holder still cannot withhold', () => {
  test('the entry that revokes', async () => {
    const status = { status_list: { idx: 0, uri: lists.url } };
    expect(outcomeOf(await withholding(['status'], { claims: { status } }))).toBe('malformed');
  });

  test.each([
    'vct',
    'mandate',
    'mandate.mandatee',
    'mandate.mandator.organizationIdentifier',
    'mandate.power.0.domain',
    'cnf.jwk',
  ])('%s', async (path) => expect(outcomeOf(await withholding([path], SHORT))).toBe('malformed'));

  test("an attester's cnf, to fall back on the key in mandatee.id", async () => {
    const options = { ...SHORT, attested: true, mandatee: { id: newHolder().did } };
    expect(await withholding(['cnf'], options)).toMatchObject({
      reason: 'malformed',
      message: expect.stringMatching(/cnf/),
    });
  });
});

test('a withheld power narrows the mandate, and the others keep their ids', async () => {
  const powers = ['A', 'B'].map((name) => ({ id: undefined, function: name, action: 'Do' }));
  expect((await withholding(['mandate.power.0'], { powers })).mandate.powers).toMatchObject([
    { id: 'power-2', function: 'B' },
  ]);
  expect(await withholding(['mandate.power.0', 'mandate.power.1'], { powers })).toMatchObject({
    reason: 'malformed',
    message: expect.stringContaining('withholds every power'),
  });
  expect(outcomeOf(await withholding(['mandate.power.0'], { powers }, { withheldClaims: 'refuse' }))).toBe('malformed');
});

test('a mandatee.x5c that could be hidden gets a warning, and refuse-all lets nobody hide it', async () => {
  const { holder } = await mandate({ holderCertificate: (await pki()).person });
  const options = { holder, holderCertificate: (await pki()).person, mandatee: { id: holder.did } };
  const hidden = ['mandate.mandatee.x5c'];
  expect(warningsOf(await issueAndVerify({ ...options, format, disclosable: hidden }))).toEqual(['withheld-claims']);
  expect(outcomeOf(await withholding(hidden, options, { withheldClaims: 'refuse-all' }))).toBe('malformed');
  expect(outcomeOf(await withholding(hidden, { ...options, mandatee: {} }))).toBe('malformed');
});

test.each([
  [undefined, 'valid'],
  ['https://issuer.goodair.example/vc', 'valid'],
  ['http://issuer.goodair.example', 'issuer_mismatch'],
  ['did:elsi:VATES-B99999999', 'issuer_mismatch'],
])('an SD-JWT whose iss is %s is %s', async (iss, expected) => {
  const verdict = await issueAndVerify({ format, claims: { iss } });
  expect([outcomeOf(verdict), warningsOf(verdict)]).toEqual([expected, []]);
});

test.each([
  [['message', 'revocation'], 0, 'valid'],
  [['message', 'revocation'], 1, 'credential_revoked'],
  [['message'], 0, 'status_unavailable'],
  [['other', 'revocation'], 0, 'status_unavailable'],
])('status entries for %j, with the bit %d: %s', async (purposes, bit, expected) => {
  lists.list.set(2, bit);
  const credentialStatus = purposes.map((statusPurpose) => ({
    ...lists.list.entry(2).credentialStatus,
    statusPurpose,
  }));
  expect(await outcome({ vc: { credentialStatus } })).toBe(expected);
});

test('an object with more fields than are read is too large', async () => {
  const vc = Object.fromEntries(Array.from({ length: INPUT_LIMITS.fieldsInObject }, (_, index) => [`f${index}`, 0]));
  expect(await outcome({ vc })).toBe('too_large');
});

describe("a signer's mistake is named", () => {
  const RAW = { dsaEncoding: 'ieee-p1363' };
  const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING };
  const brainpool = createKeyPair('ec', { namedCurve: 'brainpoolP256r1' }).privateKey;

  test.each([
    ['ES256', brainpool, RAW, 'signature_invalid', /brainpoolP256r1.*certificate with a P-256/],
    ['ESB256', brainpool, RAW, 'unsupported', /brainpoolP256r1/],
    ['ES256', 'P-256', {}, 'signature_invalid', /DER-encoded.*R and S/],
    ['ES256', 'P-384', RAW, 'signature_invalid', /P-384.*Sign with ES384/],
    ['PS256', 'RSA', { ...PSS, saltLength: 20 }, 'signature_invalid', /salt length.*32 bytes/],
    ['RS256', 'RSA', PSS, 'signature_invalid', /padding of PS256/],
  ])('%#: %s', async (alg, key, options, reason, words) => {
    const { x5c, privateKey } = await certificate(issueSealCertificate, { key });
    const signed = `${encode({ alg, x5c })}.${encode({})}`;
    const signature = sign('sha256', Buffer.from(signed), { key: privateKey, ...options });
    const verdict = await verify(`${signed}.${signature.toString('base64url')}`);
    expect([verdict.reason, `${verdict.message} ${verdict.fix}`]).toEqual([reason, expect.stringMatching(words)]);
  });
});

describe("a delegator's types", () => {
  const BASE = ['VerifiableCredential', 'LEARCredentialEmployee'];
  const parentWith = (...more) =>
    mandate({ mandatee: { serialNumber: 'IDCES-11111111H' }, vc: { type: [...BASE, ...more] } });
  const type = [...BASE, 'learcredential.employee.w3c.4', 'Buyer', 'Admin'];

  test('are those of its parent and of its kind, in the document too', async () => {
    const vc = { type, tmf_type: type, vct: 'Admin' };
    const verdict = await issueAndVerify({ parent: await parentWith('Buyer'), signer: (await pki()).person, vc });
    expect(verdict.mandate.types).toEqual(type.slice(0, -1));
    expect(JSON.stringify(verdict.document)).not.toContain('Admin');
  });

  test.each(['jwt_vc_json', 'dc+sd-jwt'])(
    'include no made-up name of its kind that its parent lacks: %s',
    async (format) => {
      const auditor = 'learcredential.employee.auditor.1';
      const typed = format === 'jwt_vc_json' ? { vc: { type: [...BASE, auditor] } } : { claims: { vct: auditor } };
      const options = { format, signer: (await pki()).person, ...typed };
      const { mandate: verified, document } = await issueAndVerify({ ...options, parent: await parentWith() });
      expect(verified.kind).toBe('employee');
      expect(JSON.stringify([verified, document])).not.toContain(auditor);
      expect((await accepted({ ...options, parent: await parentWith(auditor) })).types).toContain(auditor);
    },
  );

  test('are as written where the seal signs', async () => {
    expect((await accepted({ parent: await parentWith(), vc: { type } })).types).toEqual(type);
  });
});

describe('at a gateway', () => {
  const extraTypes = ['PartnerMandate', 'urn:example:mandate:1', 'https://example.org/terms#Proxy'];
  const gateway = gatewayFor(() => testGateway({ wallet: { extraTypes } }));
  const reasonFor = async (options) => (await attempt(gateway, { mandate: await mandate(options) })).answer.json.reason;

  test.each([
    [{ vc: { type: ['VerifiableCredential', 'PartnerMandate'] } }],
    [{ vc: { type: ['VerifiableCredential', 'Proxy'] } }],
    [{ vc: { type: ['https://www.w3.org/ns/credentials/issuer-dependent#LEARCredentialEmployee'] } }],
    [{ format, claims: { vct: 'urn:example:mandate:1' } }],
  ])('a type that is asked for logs in: %j', async (options) => {
    expect((await logIn(gateway, { mandate: await mandate(options) })).claims.powers).toHaveLength(2);
  });

  test('another type does not', async () => expect(await reasonFor({ vc: { type: 'Diploma' } })).toBe('unsupported'));

  test('of several audiences, a holder may withhold the others but not ours', async () => {
    const reasons = [];
    for (const hidden of ['aud.0', 'aud.1']) {
      const claims = { aud: ['https://other.example', gateway.issuer] };
      const { credential, holder } = await mandate({ format, claims, disclosable: [hidden] });
      const shown = { holder, credential: `${credential.split('~')[0]}~` };
      reasons.push((await attempt(gateway, { mandate: shown })).answer.json.reason);
    }
    expect(reasons).toEqual([undefined, 'audience_mismatch']);
  });

  test.each(['dc+sd-jwt', 'jwt_vc_json'])("the issuer's aud in %s has to name the gateway", async (format) => {
    const { client_id: own } = await requestOf(gateway, await begin(gateway));
    const reasons = [];
    for (const aud of [own, ['https://other.example', gateway.issuer], 'https://other.example', []]) {
      reasons.push(await reasonFor({ format, claims: { aud } }));
    }
    expect(reasons).toEqual([undefined, undefined, 'audience_mismatch', 'audience_mismatch']);
  });
});

test('verify takes the extra types and the audience from the configuration', async () => {
  const folder = temporaryFolder();
  const write = (name, text) => (writeFileSync(join(folder.path, name), text), join(folder.path, name));
  const issuer = 'https://login.example.org';
  const trust = { anchors: [write('root.pem', (await pki()).root.pem)] };
  const file = write('credential', (await mandate({ format, claims: { vct: 'Proxy', aud: issuer } })).credential);
  const reasons = [];
  for (const more of [
    { issuer, wallet: { extraTypes: ['Proxy'] } },
    { wallet: { extraTypes: ['Proxy'] } },
    { issuer },
  ]) {
    const config = write('config.yaml', JSON.stringify({ trust, ...more }));
    reasons.push(JSON.parse((await cli(['verify', file, '--config', config, '--offline', '--json'])).stdout).reason);
  }
  folder.remove();
  expect(reasons).toEqual([undefined, 'audience_mismatch', 'unsupported']);
});
