import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { describeWith, shared } from '../support/needs.js';
import { startServer, temporaryFolder } from '../support/servers.js';
import { accepted, issueAndVerify, OTHER, outcome, outcomeOf, verifierWith, verify } from './support.js';

const ID = 'a8a6a7f4-c195-4121-894c-af1f26299920';
const folder = temporaryFolder();
let answer;
let server;
beforeAll(async () => void (server = await startServer((req, res) => answer(req, res))));
afterAll(() => server.close().finally(folder.remove));

let files = 0;
function fileWith(content, file = join(folder.path, `${files++}.yaml`)) {
  writeFileSync(file, content);
  return file;
}

function urlWith(body, status = 200) {
  answer = (_req, res) => res.writeHead(status).end(body);
  return `${server.url}/list.yaml`;
}

describe('trust.revokedCredentials', () => {
  const YAML = `# revoked\nrevoked_credentials:\n  -\n  - "${ID}"\n`;

  test.each([
    ['ids', () => [ID]],
    ['a file', () => fileWith(YAML)],
    ['a file in UTF-16', () => fileWith(Buffer.from(`\uFEFF${YAML.replaceAll('\n', '\r\n')}`, 'utf16le'))],
    ['a file with CR line ends', () => fileWith(YAML.replaceAll('\n', '\r'))],
    ['a URL', () => urlWith(YAML)],
    ['ids beside a file', () => ['other', fileWith(YAML)]],
  ])('as %s', async (_name, setting) => {
    const verifier = await verifierWith({ revokedCredentials: setting() }, { outbound: {} });
    const ids = [ID, `urn:uuid:${ID.toUpperCase()}`, `${ID}0`];
    const verdicts = await Promise.all(ids.map(async (id) => verifier.verify(await mandate({ id }))));
    expect(verdicts.map(outcomeOf)).toEqual(['credential_revoked', 'credential_revoked', 'valid']);
  });

  test.each([
    ['vc.id', () => ({ vc: { id: ID } })],
    ['jti', () => ({ claims: { jti: ID } })],
    ["an SD-JWT's jti", () => ({ id: ID, format: 'dc+sd-jwt' })],
    ["a parent's id", async () => ({ parent: await mandate({ id: ID }) })],
  ])('finds %s, even with trust.status off', async (_name, options) => {
    expect(await outcome(await options(), { revokedCredentials: [ID], status: 'off' })).toBe('credential_revoked');
  });

  test('a credential without an id is revoked by the one that verify shows', async () => {
    const issued = await mandate({ vc: { id: undefined }, claims: { jti: undefined } });
    const { credentialId } = (await (await verifierWith()).verify(issued)).mandate;
    const verifier = await verifierWith({ revokedCredentials: [credentialId] });
    expect((await verifier.verify(issued)).reason).toBe('credential_revoked');
  });

  test('a file is read again, and one that is lost or emptied is not an empty list', async () => {
    const file = fileWith('revoked_credentials: []');
    const [verifier, issued] = [await verifierWith({ revokedCredentials: file }), await mandate({ id: ID })];
    const seen = [];
    for (const change of [() => {}, () => fileWith(YAML, file), () => fileWith('', file), () => rmSync(file)]) {
      change();
      verifier.skip(3);
      seen.push(outcomeOf(await verifier.verify(issued)));
    }
    expect(seen).toEqual(['valid', 'credential_revoked', 'credential_revoked', 'credential_revoked']);
  });

  test.each([
    ['<html>Sign in</html>', 200],
    ['message: rate limited', 200],
    [YAML, 500],
  ])(
    'a URL that answers %j with %d refuses, even with trust.status off, without showing its address',
    async (body, status) => {
      const verdict = await issueAndVerify({}, { revokedCredentials: urlWith(body, status), status: 'off' });
      expect(verdict.reason).toBe('status_unavailable');
      expect(verdict.message).not.toContain(server.url);
    },
  );

  test('a file of another kind is a fault of the configuration', async () => {
    await expect(verifierWith({ revokedCredentials: fileWith('clients: []') })).rejects.toThrow(/revoked_credentials/);
  });
});

describe('trust.participants', () => {
  const yaml = (id) => `trustedIssuers:\n  "${id}":\n    - credentialsType: learcredential.employee.w3c.4\n`;

  function registryWith(id) {
    answer = ({ url }, res) =>
      url === `/v4/issuers/did:elsi:${id}`
        ? res.end(JSON.stringify({ did: `did:elsi:${id}`, attributes: [] }))
        : res.writeHead(404).end();
    return server.url;
  }

  test.each([
    ['ids', (id) => [id]],
    ['DIDs', (id) => [`did:elsi:${id.toLowerCase()}`]],
    ["DOME's YAML in a file", (id) => fileWith(yaml(id))],
    ["DOME's YAML at a URL", (id) => urlWith(yaml(id))],
    ['a registry', (id) => ({ registry: registryWith(id) })],
    ["a registry's issuers", (id) => `${registryWith(id)}/v4/issuers/{did}`],
    ['ids beside a registry', (id) => ({ ids: [id], registry: registryWith('nobody') })],
  ])('as %s says who is listed, and refuses nobody', async (_name, setting) => {
    expect((await accepted({}, { participants: setting(COMPANY) })).participant).toBe(true);
    expect((await accepted({}, { participants: setting(OTHER) })).participant).toBe(false);
  });

  test("is about the mandator's organisation, not the attester's", async () => {
    expect((await accepted({ attested: true }, { participants: ['VATES-Q0000031J'] })).participant).toBe(false);
  });

  test('says nothing where it is not set', async () => expect(await accepted({})).not.toHaveProperty('participant'));

  test.each([
    ['{}', 200],
    [`{"did":"did:elsi:${OTHER}"}`, 200],
    ['', 503],
  ])('a registry that answers %j with %d lists nobody and refuses nobody', async (body, status) => {
    urlWith(body, status);
    const verdict = await issueAndVerify({}, { participants: { registry: server.url } });
    expect([verdict.valid, verdict.participantsUnavailable, verdict.mandate.participant]).toEqual([
      true,
      true,
      undefined,
    ]);
  });
});

describeWith({ data: ['dome'] }, "DOME's own lists", () => {
  test('the revoked list, whose one entry is null, revokes nothing', async () => {
    expect(await outcome({}, { revokedCredentials: shared('dome', 'dev-revoked_credential_list.yaml') })).toBe('valid');
  });

  test('the trusted issuers are participants', async () => {
    const trust = { participants: shared('dome', 'eudistack-v3-trusted-issuers.yaml') };
    const listed = { attested: true, mandator: { organizationIdentifier: 'VATES-A15456585' } };
    expect([(await accepted(listed, trust)).participant, (await accepted({}, trust)).participant]).toEqual([
      true,
      false,
    ]);
  });
});

test("an issuer's list that is down is an outage, also beside the operator's own", async () => {
  const issuerList = await statusServer();
  issuerList.answerWith((_req, res) => res.writeHead(500).end());
  const verdict = await verify(await issuerList.mandate(), { revokedCredentials: fileWith('- other\n') }).finally(
    issuerList.close,
  );
  expect(verdict).toMatchObject({
    valid: false,
    reason: 'status_unavailable',
    message: expect.stringMatching(/status list/),
  });
});
