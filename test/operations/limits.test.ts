import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { HTTP_SERVER_LIMITS } from '../../src/server/listen.js';
import { formOf } from '../support/agent.js';
import { gatewayFor, serve, SHOP } from '../support/gateway.js';
import { attempt, begin, check, logIn, requestOf } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { ROOT } from '../support/needs.js';
import { GATE, keeper, tally, times } from './support.js';

const keep = keeper();
const CAPPED = { node: ['--max-old-space-size=64'] };
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

const nested = (depth) => (depth === 0 ? 'x' : [nested(depth - 1)]);
const powers = (count) => Array(count).fill({ function: 'Onboarding', action: ['Execute'] });

describe('with a heap of 64 MB', () => {
  const gateway = gatewayFor(() => serve({}, {}, CAPPED));
  afterEach(() => logIn(gateway));

  const reasonFor = async (held) => (await attempt(gateway, { mandate: held })).answer.json.reason;

  test('a large real mandate logs in', async () => {
    const { claims } = await logIn(gateway, { mandate: await mandate({ powers: powers(INPUT_LIMITS.powers) }) });
    expect(claims.powers).toHaveLength(INPUT_LIMITS.powers);
  });

  test.each([
    ['too many bytes', () => ({ vc: { filler: 'x'.repeat(INPUT_LIMITS.credentialBytes * 0.75) } })],
    ['too many powers', () => ({ powers: powers(INPUT_LIMITS.powers + 1) })],
    [
      'too many actions',
      () => ({ powers: [{ function: 'F', action: Array(INPUT_LIMITS.valuesInPower + 1).fill('A') }] }),
    ],
    ['too deep a nest', () => ({ vc: { filler: nested(INPUT_LIMITS.jsonDepth) } })],
    ['too long a chain', (der) => ({ header: { x5c: Array(INPUT_LIMITS.certificatesInChain + 1).fill(der) } })],
    ['too large a certificate', () => ({ header: { x5c: ['A'.repeat(INPUT_LIMITS.certificateBytes * 2)] } })],
  ])('a credential with %s is refused as too large', async (_what, optionsOf) => {
    const der = (await pki()).seal.pem.replace(/-----.*?-----|\s/g, '');
    expect(await reasonFor(await mandate(optionsOf(der)))).toBe('too_large');
  });

  test('100 bodies past the limit at once each get 413, and spend no login', async () => {
    const { response_uri: address } = await requestOf(gateway, await begin(gateway));
    const body = Buffer.alloc(INPUT_LIMITS.presentationBodyBytes + 1, 'a');
    // A stream has no Content-Length, so the gateway has to count.
    const send = (n) =>
      fetch(address, { method: 'POST', headers: FORM, duplex: 'half', body: n % 2 ? body : new Blob([body]).stream() });
    expect(tally((await times(100, send)).map(({ status }) => status))).toEqual({ 413: 100 });
  });

  test('a body that is announced as too large is refused before it is sent', async () => {
    const socket = connect(Number(new URL(gateway.url).port), '127.0.0.1');
    socket.write(`POST /oidc/revoke HTTP/1.1\r\nHost: a\r\nContent-Length: ${INPUT_LIMITS.formBodyBytes + 1}\r\n\r\n`);
    const [answer] = await socket.take(1).toArray();
    expect(`${answer}`).toMatch(/^HTTP\/1.1 413 /);
  });

  test('a compressed body, a huge token and a long state are refused', async () => {
    const zipped = { method: 'POST', headers: { ...FORM, 'content-encoding': 'gzip' }, body: gzipSync('a=b') };
    expect((await gateway.send('/oidc/token', zipped)).status).toBe(415);
    expect((await check(gateway, 'x'.repeat(HTTP_SERVER_LIMITS.maxHeaderSize), 'GET', '/')).status).toBe(431);
    const { page } = await begin(gateway, { parameters: { state: 'x'.repeat(INPUT_LIMITS.stateLength + 1) } });
    expect(page.location).toContain('error=invalid_request');
  });

  test.each([
    ['as it is sent', {}, () => Buffer.alloc(INPUT_LIMITS.documentBytes + 1)],
    ['once it is unzipped', { 'content-encoding': 'gzip' }, () => gzipSync(Buffer.alloc(128 * 1024 * 1024))],
  ])('a status list that is too large %s is not read', async (_when, headers, bytesOf) => {
    const status = await keep(statusServer());
    const bytes = bytesOf();
    status.answerWith((_req, res) => res.writeHead(200, headers).end(bytes));
    const { answer } = await attempt(gateway, { mandate: await status.mandate() });
    expect(answer.json).toMatchObject({
      reason: 'status_unavailable',
      error_description: expect.stringContaining(`larger than ${INPUT_LIMITS.documentBytes} bytes`),
    });
  });
});

test.each([
  [512, 100, 200],
  [8192, 1000, 1000],
])('with a heap of %i MB, a cache limit of 1,000 becomes %i to %i', (megabytes, least, most) => {
  const script = "import('./dist/common/heap.js').then(({ scaleToHeap }) => console.log('%s', scaleToHeap(1000)))";
  const limit = Number(
    execFileSync(process.execPath, [`--max-old-space-size=${megabytes}`, '-e', script], { cwd: ROOT }),
  );
  expect(limit).toBeGreaterThanOrEqual(least);
  expect(limit).toBeLessThanOrEqual(most);
});

test('a flood of logins fills its share of the memory store, not the heap, and ends no session', async () => {
  const gateway = await keep(serve({ gate: GATE, rateLimit: false }, {}, CAPPED));
  const { tokens, query } = await logIn(gateway);
  const long = 'x'.repeat(INPUT_LIMITS.parameterLength);
  const path = `/oidc/authorize?${formOf({ ...query, client_id: SHOP.client_id, state: long, nonce: long })}`;
  const lasts = await times(8, async () => {
    let status = 303;
    for (let n = 0; n < 1000 && status < 400; n++) ({ status } = await gateway.send(path));
    return status;
  });
  expect(tally(lasts)).toEqual({ 429: 8 });
  expect((await check(gateway, tokens.access_token, 'GET', '/')).status).toBe(200);
});

test('docs/limits.md states every limit as it is', () => {
  const page = readFileSync(join(ROOT, 'docs/limits.md'), 'utf8');
  const inUnits = (bytes) => (bytes >= 2 ** 20 ? `${bytes / 2 ** 20} MB` : `${bytes / 1024} KB`);
  const stated = [...page.matchAll(/^\|.*?\| (.*?) *\|.*<!-- (\w+) -->/gm)];
  expect(Object.fromEntries(stated.map(([, value, name]) => [name, value.replace(',', '')]))).toEqual(
    Object.fromEntries(
      Object.entries(INPUT_LIMITS).map(([name, value]) => [name, name.endsWith('Bytes') ? inUnits(value) : `${value}`]),
    ),
  );
});
