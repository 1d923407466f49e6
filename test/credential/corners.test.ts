// Rare shapes, each of which one condition alone decides.
import { hash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { findMandateKind } from '../../src/credential/read/credential-kind.js';
import { readTokenStatusList } from '../../src/credential/status/formats.js';
import { issueRepresentative } from '../../src/issuing/certificates.js';
import { SILENT } from '../../src/telemetry/telemetry.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { temporaryFolder } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import { accepted, certificate, judge, MINUTE, outcomeOf, verifierWith, verify, warningsOf } from './support.js';

const format = 'dc+sd-jwt';
const DECOY = { _sd: [hash('sha256', 'decoy', 'base64url')] };
const POWER = { function: 'Onboarding', action: ['Execute'] };
const TYPES = ['VerifiableCredential', 'LEARCredentialEmployee'];
const refusal = (reason, words) => ({ valid: false, reason, message: expect.stringMatching(words) });
const withPower = (more) => ({ powers: [{ ...POWER, ...more }] });

const folder = temporaryFolder();
afterAll(folder.remove);

function listFile(content) {
  writeFileSync(join(folder.path, 'revoked.yaml'), content);
  return join(folder.path, 'revoked.yaml');
}

test.each([
  ['the usual JWT', {}],
  ['the usual SD-JWT', { format }],
  ['a number among the types', { vc: { type: [...TYPES, 5] } }],
  ['a stray mandator beside credentialSubject', { vc: { mandator: 'Ana' } }],
  ['a null in an SD-JWT', { format, claims: { note: null } }],
])('%s is valid, with no warning', async (_, options) => {
  const verdict = await judge(options);
  expect([outcomeOf(verdict), warningsOf(verdict)]).toEqual(['valid', []]);
});

test('a delegation may have a number among its types', async () => {
  const { person } = await pki();
  const parent = await mandate({ holderCertificate: person });
  const mandator = { serialNumber: person.subject.serialNumber };
  expect(outcomeOf(await judge({ parent, signer: person, mandator, vc: { type: [...TYPES, 5] } }))).toBe('valid');
});

test.each([
  ['a fraction for an id', withPower({ id: 1.5 }), /id.*text/],
  ['a number for an action, under two names', withPower({ action: [1], tmf_action: [1] }), /a list of names/],
  ['a digest deep in a power', { format, ...withPower({ limits: [{ amount: DECOY }] }) }, /withh.*power\[0\]/],
  [
    'a digest where its organisation would be',
    { format, mandator: { organizationIdentifier: undefined, ...DECOY } },
    /withh.*mandator/,
  ],
])('a credential with %s is malformed', async (_, options, words) => {
  expect(await judge(options)).toMatchObject(refusal('malformed', words));
});

test('a second subject is refused, though the first holds a mandate', async () => {
  const { credentialSubject } = decode((await mandate()).credential).claims.vc;
  const verdict = await judge({ vc: { credentialSubject: [credentialSubject, {}] } });
  expect(verdict).toMatchObject(refusal('malformed', /one subject/));
});

test('a JWT without powers is not said to withhold them', async () => {
  expect(JSON.stringify(await judge({ powers: [] }))).not.toMatch(/withholds/);
});

test("defaultDomain is not for an organisation's power", async () => {
  const powers = ['Domain', 'Organization'].map((type) => ({ ...POWER, type, domain: undefined }));
  const held = await accepted({ powers }, { defaultDomain: 'DOME' });
  expect(held.powers.map(({ domain }) => domain)).toEqual([['DOME'], []]);
});

test.each([
  ['Staff', 'jwt_vc_json', 'employee'],
  ['Visitor', 'jwt_vc_json', undefined],
  ['Staff', 'dc+sd-jwt', undefined],
])('beside an extra type that ends in #Staff, the term %s in %s is of the kind %s', (type, as, kind) => {
  expect(findMandateKind([type], 'type', as, ['https://types.test/v1#Staff'])).toBe(kind);
});

test('an id may be withheld where the operator revokes none', async () => {
  const period = { validFrom: Date.now() - MINUTE, validUntil: Date.now() + 60 * MINUTE };
  const { credential } = await mandate({ format, ...period, disclosable: ['jti'] });
  const bare = `${credential.split('~')[0]}~`;
  expect(outcomeOf(await verify(bare))).toBe('valid');
  expect(await verify(bare, { revokedCredentials: ['other'] })).toMatchObject(refusal('malformed', /the id by which/));
});

describe('status', () => {
  let server;
  beforeEach(async () => void (server = await statusServer()));
  afterEach(() => server.close());

  test.each([
    ['statusSize', 0],
    ['statusListIndex', 1.5],
  ])('an entry with the %s %d is not understood, and its list is not fetched', async (field, value) => {
    const status = { credentialStatus: { ...server.list.entry(0).credentialStatus, [field]: value } };
    expect(await judge({ status })).toMatchObject(refusal('status_unavailable', `${field} holds`));
    expect(server.requests).toEqual([]);
  });

  test("an issuer's list that is down is an outage, also beside the operator's own", async () => {
    server.answerWith((_req, res) => res.writeHead(500).end());
    const verdict = await verify(await server.mandate(), { revokedCredentials: listFile('- other\n') });
    expect(verdict).toMatchObject(refusal('status_unavailable', /status list/));
  });
});

describe('a status list token', () => {
  const sub = 'https://issuer.test/status';
  const read = (list) =>
    readTokenStatusList({ header: { typ: 'statuslist+jwt' }, payload: { sub, status_list: list } }, sub);
  const lst = deflateSync(Buffer.alloc(1)).toString('base64url');

  test.each([1, 2, 4, 8])('may have entries of %d bits', (bits) => expect(read({ bits, lst }).size).toBe(bits));
  test('needs text for its bits', () => expect(() => read({ bits: 1, lst: 12 })).toThrow('are not base64url'));
});

test("a damaged list of the operator's is logged once a minute", async () => {
  const errors = [];
  const telemetry = { ...SILENT, log: { ...SILENT.log, error: (record) => errors.push(record) } };
  const verifier = await verifierWith({ revokedCredentials: listFile('- other\n') }, { telemetry });
  listFile('- "open');
  const counts = [];
  for (const seconds of [2, 2, 60]) {
    verifier.skip(seconds);
    await verifier.verify(await mandate());
    counts.push(errors.length);
  }
  expect(counts).toEqual([1, 1, 2]);
});

test("a person who holds the parent, but is not the delegation's mandator, has no standing", async () => {
  const { person } = await pki();
  const parent = await mandate({ holderCertificate: person });
  const verdict = await judge({ parent, signer: person, mandator: { serialNumber: 'IDCES-22222222J' } });
  expect(verdict).toMatchObject(refusal('signer_not_authorized', /mandator\.serialNumber/));
});

test("a company's clerk is told what the certificate lacks", async () => {
  const signer = await certificate(issueRepresentative, { policies: [], subject: { serialNumber: 'IDCES-1' } });
  expect(await judge({ signer })).toMatchObject(refusal('signer_not_authorized', /no policy of representation/));
});

test('a signature by another key is not blamed on its encoding', async () => {
  const { seal, attester } = await pki();
  const verdict = await judge({ signer: { ...seal, privateKey: attester.privateKey } });
  expect(verdict).toMatchObject(refusal('signature_invalid', /^(?!.*DER)/));
});
