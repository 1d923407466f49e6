// Whatever happens to the sources, on whichever replica, a re-check says what a verification from scratch says.
import { jest } from '@jest/globals';
import fc from 'fast-check';
import { parseTrustConfig } from '../../src/config/load.js';
import { createCredentialVerifier } from '../../src/credential/verifier.js';
import { createSignerTrust } from '../../src/eidas/signer-trust.js';
import { OutboundError } from '../../src/http/outbound.js';
import { readCertificates } from '../../src/pki/files.js';
import { IssuerStatusList } from '../../src/issuing/status-list.js';
import { issueCrl, issuePersonCertificate, issueSealCertificate } from '../../src/issuing/certificates.js';
import { buildDependencyRecord } from '../../src/revalidation/dependency-record.js';
import { SessionStatusChecker } from '../../src/revalidation/session-status.js';
import { StatusSnapshotStore } from '../../src/revalidation/snapshot-store.js';
import { StorageQuota } from '../../src/quota/quota.js';
import { StatusSourceRegistry } from '../../src/revalidation/source-registry.js';
import { MemoryStore } from '../../src/store/memory.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { fuzz } from '../support/fuzz.js';
import { COMPANY, mandate, pki } from '../support/mandates.js';

const [RECHECK, GRACE] = [200, 500];
const SOURCES = ['token', 'bitstring', 'plain', 'crl0', 'crl1', 'crl2', 'revoked', 'participants'];
const at = (name) => `https://sources.test/${name}`;

/** Six credentials that share three lists and three certificates, each of which has a CRL of its own. */
async function createCast() {
  const { root, seal } = await pki();
  const certificates = await Promise.all(
    [issueSealCertificate, issueSealCertificate, issuePersonCertificate].map((issue, index) =>
      issue(root, { crlUrls: [at(`crl${index}`)] }),
    ),
  );
  const entry = (format, index) => new IssuerStatusList({ url: at(format), signer: seal, format }).entry(index);
  const plain = { type: 'PlainListEntity', statusListCredential: at('plain'), statusListIndex: 'nonce-4' };
  const parent = await mandate({ id: 'id-0', signer: certificates[0], status: entry('token', 0) });
  const others = [
    { signer: certificates[0], status: entry('bitstring', 1) },
    { signer: certificates[1], status: { ...entry('token', 2), ...entry('bitstring', 2) } },
    { parent, status: entry('token', 3) },
    { holderCertificate: certificates[2], status: { credentialStatus: plain } },
    { format: 'dc+sd-jwt', signer: certificates[1], status: entry('token', 5) },
  ].map((options, index) => mandate({ id: `id-${index + 1}`, ...options }));
  const credentials = [parent, ...(await Promise.all(others))].map(({ credential }) => credential);
  return { root, seal, certificates, credentials };
}

/** What a source would answer in this state of the world, with a life shorter than any step of the clock. */
async function documentOf({ root, seal, certificates }, name, marks, now) {
  const marked = Object.keys(marks).filter((index) => marks[index] > 0);
  if (name === 'plain') return JSON.stringify(marked.map((index) => ({ nonce: `nonce-${index}` })));
  if (name === 'revoked') return JSON.stringify(marked.map((index) => `id-${index}`));
  if (name === 'participants') return JSON.stringify([marks[0] ? 'VATES-B00000099' : COMPANY]);
  if (name.startsWith('crl')) {
    const revoked = marks[0] ? [certificates[name.at(-1)]] : [];
    return (await issueCrl(root, { revoked, thisUpdate: now - 2000, nextUpdate: now + 2000 })).der;
  }
  const list = new IssuerStatusList({ url: at(name), signer: seal, format: name });
  for (const index of marked) list.set(Number(index), name === 'token' ? marks[index] : 1);
  return list.sign();
}

/** A verifier that has seen nothing. `marksOf(name)` is what a source holds, or undefined while it is down. */
function verifierOn(cast, status, now, marksOf) {
  const given = { status, revokedCredentials: { url: at('revoked') }, participants: { url: at('participants') } };
  const trust = { ...parseTrustConfig({ trust: given }, {}).trust, anchors: readCertificates(cast.root.der) };
  async function outbound({ url }) {
    const name = url.split('/').at(-1);
    if (!marksOf(name)) throw new OutboundError('the server answered 500', { status: 500 });
    return { body: Buffer.from(await documentOf(cast, name, marksOf(name), now())) };
  }
  const services = { now, outbound, telemetry: NOOP_TELEMETRY, trustFingerprint: 'the-same' };
  return createCredentialVerifier(trust, { ...services, signers: createSignerTrust(trust, services) });
}

const UNAVAILABLE = 'unavailable';
const refusalOf = ({ reason, transient }) => (transient ? UNAVAILABLE : reason);
const ofVerdict = (verdict) => (verdict.valid ? `participant: ${verdict.mandate.participant}` : refusalOf(verdict));
const ofRecheck = (outcome) => (outcome.reason ? refusalOf(outcome) : `participant: ${outcome.participant}`);
const endsIt = (outcome) => /revoked|delegation_invalid/.test(outcome);

const source = fc.constantFrom(...SOURCES, 'token', 'token');
const step = fc.record({
  marks: fc.array(fc.record({ source, index: fc.nat(5), value: fc.nat(2) }), { maxLength: 2 }),
  toggled: fc.array(source, { maxLength: 2 }),
  seconds: fc.constantFrom(RECHECK + 1, RECHECK + 1, 2 * RECHECK, RECHECK + GRACE + 1),
  replica: fc.constantFrom(0, 0, 1, 'new'),
});

test.each(['require', 'best-effort'])('with trust.status %s', async (status) => {
  const cast = await createCast();
  const writes = jest.spyOn(StatusSnapshotStore.prototype, 'write');
  const seen = new Set();

  async function run(steps) {
    let time = Date.now();
    const now = () => time;
    const store = new MemoryStore({ maxBytes: 1e8 }, now, NOOP_TELEMETRY.log);
    const world = Object.fromEntries(SOURCES.map((name) => [name, { marks: {}, up: true, said: {}, saidAt: time }]));
    const live = (name) => (world[name].up ? world[name].marks : undefined);
    const fromScratch = (marksOf) => {
      const verifier = verifierOn(cast, status, now, marksOf);
      return Promise.all(cast.credentials.map((credential) => verifier.verify(credential)));
    };
    const logins = await fromScratch(live);
    const session = { expiresAt: time + 1e8, needsParticipant: false, participant: true };
    const records = logins.map(({ basis }) => buildDependencyRecord(session, basis, time, time));
    const all = Object.assign({}, ...logins.map(({ basis }) => basis.sources));

    function newReplica() {
      const verifier = verifierOn(cast, status, now, live);
      const sources = new StatusSourceRegistry(
        { recheckSeconds: RECHECK, graceSeconds: GRACE },
        { store, quota: new StorageQuota(store, now), verifier, now, scheduler: { schedule() {} } },
      );
      return { sources, rechecks: records.map((record) => new SessionStatusChecker(record, { sources, verifier })) };
    }
    /** Polls every source once, in place of the scheduler. */
    async function pollAll({ sources }) {
      await Promise.all(Object.keys(all).map(async (id) => (await sources.loadPoller(id)).refresh(time, true)));
      await new Promise(setImmediate);
      await Promise.all(writes.mock.results.map(({ value }) => value));
      writes.mockClear();
    }
    const replicas = [newReplica(), newReplica()];
    await replicas[0].sources.registerSources(all, { ...session, organization: { id: 'VATES-B00000017' } });
    await pollAll(replicas[0]);
    const ended = new Set();

    for (const { marks, toggled, seconds, replica } of steps) {
      for (const { source: name, index, value } of marks) {
        const key = /crl|participants/.test(name) ? 0 : index;
        // Only a suspension, and leaving the participants, can be undone.
        const liftable = name === 'participants' || (name === 'token' && world[name].marks[key] !== 1);
        world[name].marks = { ...world[name].marks, [key]: liftable ? value : world[name].marks[key] || value };
      }
      for (const name of toggled) world[name].up = !world[name].up;
      time += seconds * 1000;
      for (const each of Object.values(world)) if (each.up) Object.assign(each, { said: each.marks, saidAt: time });

      const asked = replicas[replica] ?? newReplica();
      await pollAll(asked);
      const inGrace = (name) => time - world[name].saidAt <= (RECHECK + GRACE) * 1000;
      const expected = (await fromScratch((name) => (inGrace(name) ? world[name].said : undefined))).map(ofVerdict);
      for (const [index, recheck] of asked.rechecks.entries()) {
        if (ended.has(index)) continue;
        const outcome = ofRecheck(recheck.peek(time) ?? (await recheck.get(time)));
        seen.add(outcome);
        if (endsIt(outcome)) ended.add(index);
        if (outcome === expected[index]) continue;
        // They may differ only past a grace, and only towards no: a re-check remembers one, and looks past a CA that
        // is down to what the lists say.
        expect({ outcome, expected: expected[index], past: !SOURCES.every(inGrace) }).toMatchObject({
          outcome: expect.stringMatching(
            expected[index] === 'participant: undefined'
              ? /revoked|suspended|invalid|false/
              : /revoked|suspended|invalid/,
          ),
          expected: expect.stringMatching(/unavailable|participant|suspended/),
          past: true,
        });
      }
    }
    await store.close();
  }

  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 8 }), run), fuzz(12));
  writes.mockRestore();
  const reached = ['participant: true', 'credential_revoked', 'certificate_revoked', UNAVAILABLE];
  expect([...seen]).toEqual(expect.arrayContaining(reached));
});
