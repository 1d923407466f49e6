import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseTrustConfig } from '../../src/config/load.js';
import { findIdListWarnings } from '../../src/config/warnings.js';
import { createMetrics } from '../../src/telemetry/metrics.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { cli } from '../support/cli.js';
import { serve } from '../support/gateway.js';
import { attempt } from '../support/login.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { startServer, temporaryFolder } from '../support/servers.js';
import { OTHER, outcomeOf, verifierWith } from './support.js';

const ID = 'a8a6a7f4-c195-4121-894c-af1f26299920';
const NEXT = 'b9b7b805-d206-4232-9a5d-b02037300031';
const GOOD = `revoked_credentials:\n  - ${ID}\n`;
const folder = temporaryFolder();
afterAll(folder.remove);

let files = 0;
function fileWith(content, file = join(folder.path, `${files++}.yaml`)) {
  writeFileSync(file, content);
  return file;
}

const outcomes = (verifier, ...ids) =>
  Promise.all(ids.map(async (id) => outcomeOf(await verifier.verify(await mandate({ id })))));

describe.each(['require', 'best-effort'])('under status: %s', (status) => {
  test.each([
    ['an open quote', (file) => fileWith(`${GOOD}  - "${NEXT}\n`, file)],
    ['a quote that the next line closes', (file) => fileWith(`revoked_credentials:\n  - "${ID}\n  - x"\n`, file)],
    ['a missing dash', (file) => fileWith(`${GOOD}    ${NEXT}\n`, file)],
    ['a misspelt key', (file) => fileWith('revoked: []', file)],
    ['an empty file', (file) => fileWith('', file)],
    ['a lost file', (file) => rmSync(file)],
  ])('%s, even before the first login, frees nobody and locks nobody out', async (_name, damage) => {
    const file = fileWith(GOOD);
    const verifier = await verifierWith({ revokedCredentials: file, status });
    damage(file);
    expect(await outcomes(verifier, ID, 'other')).toEqual(['credential_revoked', 'valid']);
  });

  test('a URL that is damaged keeps its last copy, and one that is down forgets no revocation', async () => {
    let answer = [200, GOOD];
    const server = await startServer((_req, res) => res.writeHead(answer[0]).end(answer[1]));
    const verifier = await verifierWith({ revokedCredentials: server.url, status });
    const seen = [];
    for (answer of [answer, [200, '- "open'], [503, ''], [200, '[]']]) {
      verifier.skip(61);
      seen.push(await outcomes(verifier, ID, 'other'));
    }
    await server.close();
    expect(seen).toEqual([
      ['credential_revoked', 'valid'],
      ['credential_revoked', 'valid'],
      ['credential_revoked', status === 'require' ? 'status_unavailable' : 'valid'],
      ['valid', 'valid'],
    ]);
  });
});

test('ids that a missing dash has joined are all revoked, and a short word beside them is not', async () => {
  const verifier = await verifierWith({ revokedCredentials: fileWith(`${GOOD}    -${NEXT} left 2026\n`) });
  expect(await outcomes(verifier, ID, NEXT, '2026')).toEqual(['credential_revoked', 'credential_revoked', 'valid']);
});

test('a fault is logged as an error once a minute, and the metric shows it until it is mended', async () => {
  const errors = [];
  const telemetry = {
    log: { ...NOOP_TELEMETRY.log, error: (fields) => errors.push(fields) },
    metrics: createMetrics(),
  };
  const file = fileWith(GOOD);
  const verifier = await verifierWith({ revokedCredentials: file }, { telemetry });
  async function after(seconds) {
    verifier.skip(seconds);
    await outcomes(verifier, ID);
    const { body } = await telemetry.metrics.render();
    return [errors.length, /^lear_list_faults{list="revoked-credentials"} (\d)/m.exec(body)[1]];
  }
  fileWith('- "open', file);
  expect([await after(2), await after(2), await after(60)]).toEqual([
    [1, '1'],
    [1, '1'],
    [2, '1'],
  ]);
  expect(errors[0].setting).toBe('trust.revokedCredentials');
  fileWith(GOOD, file);
  expect(await after(2)).toEqual([2, '0']);
});

test.each([
  ['an open quote keeps a participant', `- ${COMPANY}`, `- "${COMPANY}`, true],
  ['a missing dash keeps a participant', `- ${COMPANY}`, `- ${COMPANY}\n  ${OTHER}`, true],
  ['a damaged entry adds none', `- ${OTHER}`, `- ${OTHER}\n  ${COMPANY}`, false],
  ['a removal counts beside a damaged entry', `- ${COMPANY}`, '- two words', false],
])('%s', async (_name, before, after, participant) => {
  const file = fileWith(before);
  const verifier = await verifierWith({ participants: file });
  fileWith(after, file);
  expect((await verifier.verify(await mandate())).mandate.participant).toBe(participant);
});

test('check warns of each entry that is no id', () => {
  const revokedCredentials = [`${ID},`, NEXT, fileWith(`${GOOD}    ${NEXT}\n  - https://a.example/1?x=2\n`)];
  const { trust } = parseTrustConfig({ trust: { revokedCredentials, participants: fileWith(`- “${COMPANY}”`) } });
  expect(
    findIdListWarnings(trust).map(({ path, message }) => `${path[1]} ${/"(.*)" is no id/.exec(message)[1]}`),
  ).toEqual([`revokedCredentials ${ID},`, `revokedCredentials ${ID} ${NEXT}`, `participants “${COMPANY}”`]);
});

test('a running gateway keeps its revocations through a typo, of which check then warns', async () => {
  const file = fileWith(GOOD);
  const gateway = await serve({ trust: { revokedCredentials: file, status: 'best-effort' } });
  try {
    fileWith(`${GOOD}    ${NEXT}\n`, file);
    const { answer } = await attempt(gateway, { mandate: await mandate({ id: ID }) });
    expect(answer.json.reason).toBe('credential_revoked');
    expect((await cli(['check', '--config', gateway.file])).stdout).toMatch(/warning: .*revokedCredentials.* is no id/);
  } finally {
    await gateway.close();
  }
});

test("a damaged list of the operator's is logged once a minute", async () => {
  const errors = [];
  const telemetry = { ...NOOP_TELEMETRY, log: { ...NOOP_TELEMETRY.log, error: (record) => errors.push(record) } };
  const file = fileWith('- other\n');
  const verifier = await verifierWith({ revokedCredentials: file }, { telemetry });
  fileWith('- "open', file);
  const counts = [];
  for (const seconds of [2, 2, 60]) {
    verifier.skip(seconds);
    await verifier.verify(await mandate());
    counts.push(errors.length);
  }
  expect(counts).toEqual([1, 1, 2]);
});
