// The bounds behind bench/stalls, which measures what they save.
import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { parseJson } from '../../src/common/json.js';
import { INPUT_LIMITS } from '../../src/common/limits.js';
import { isHttpUrl, quoteUntrustedValue } from '../../src/common/text.js';
import { readQuery } from '../../src/http/parameters.js';
import { createSsrfGuardedFetch } from '../../src/outbound/guarded-fetch.js';
import { getClientAddress, createTrustedProxyCheck } from '../../src/server/client-address.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { formOf } from '../support/agent.js';
import { fuzz } from '../support/fuzz.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, authorize, basic, begin, codeForm, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { post } from '../support/wallet.js';

const OLD = { ...SHOP, client_id: 'old', wallet: { profiles: ['draft'] } };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, OLD], wallet: { encryptResponse: true } }));

const nested = (value, levels) => (levels === 0 ? value : nested([value], levels - 1));
const awkward = fc.string({ unit: fc.constantFrom(...'"\\[]{},a') });

describe('JSON', () => {
  test('reads as it does without bounds', () => {
    fc.assert(
      fc.property(fc.json({ maxDepth: 6 }), (text) => expect(parseJson(text, 'It')).toEqual(JSON.parse(text))),
      fuzz(300),
    );
  });

  test('is measured by its structure, whatever its strings hold', () => {
    fc.assert(
      fc.property(awkward, awkward, (one, other) => {
        const at = (levels) => JSON.stringify([one, nested({ [other]: one }, levels - 2)]);
        expect(parseJson(at(INPUT_LIMITS.jsonDepth), 'It')[0]).toBe(one);
        expect(() => parseJson(at(INPUT_LIMITS.jsonDepth + 1), 'It')).toThrow('nests deeper');
      }),
      fuzz(300),
    );
  });

  test('holds only so many values', () => {
    const list = (length) => JSON.stringify(Array(length).fill(','));
    expect(parseJson(list(INPUT_LIMITS.jsonValues), 'It')).toHaveLength(INPUT_LIMITS.jsonValues);
    expect(() => parseJson(list(INPUT_LIMITS.jsonValues + 1), 'It')).toThrow('holds over 20000 values');
  });

  test('leaves room for a mandate with every power at its limits', async () => {
    const names = Array.from({ length: INPUT_LIMITS.valuesInPower }, (_, index) => `n${index}`);
    const powers = Array(INPUT_LIMITS.powers).fill({ function: 'Onboarding', domain: names, action: names });
    expect((await attempt(gateway, { mandate: await mandate({ powers }) })).answer.status).toBe(200);
  });
});

test('a parameter decodes as URLSearchParams has it', () => {
  const value = fc.string({
    unit: fc.constantFrom('+', ' ', '%', '%2B', '%20', '%C3%A9', 'é', '=', 'a'),
    minLength: 1,
  });
  fc.assert(
    fc.property(value, (text) =>
      expect(readQuery({ url: `/?a=${text}` }).a).toBe(new URLSearchParams(`a=${text}`).get('a')),
    ),
    fuzz(300),
  );
});

test('a quotation is cut, and then harmless', () => {
  expect(quoteUntrustedValue(`a\n${'b'.repeat(200)}`, 4)).toBe('"a\uFFFDbb…"');
});

test('an address is measured in bytes', () => {
  const address = (filler) => `https://a.test/${filler}`;
  expect(isHttpUrl(address('a'.repeat(INPUT_LIMITS.urlBytes - 15)))).toBe(true);
  expect(isHttpUrl(address('é'.repeat(INPUT_LIMITS.urlBytes / 2)))).toBe(false);
});

test('a longer one is not fetched', async () => {
  const outbound = createSsrfGuardedFetch({ allowPrivate: true, timeoutMs: 1000, ca: [] }, NOOP_TELEMETRY);
  const url = `${gateway.url}/healthz?${'a'.repeat(INPUT_LIMITS.urlBytes)}`;
  await expect(outbound({ url, purpose: 'status', maxBytes: 100 })).rejects.toThrow('its URL is over 8192 bytes');
});

describe('X-Forwarded-For', () => {
  const addressFor = (hops) =>
    getClientAddress(
      { socket: { remoteAddress: '127.0.0.1' }, headers: { 'x-forwarded-for': hops.join(', ') } },
      createTrustedProxyCheck(['loopback', '10.0.0.0/8']),
    );

  test('is followed for twenty hops', () => {
    const proxies = Array.from({ length: 20 }, (_, index) => `10.0.0.${index + 1}`);
    expect(addressFor(['192.0.2.1', ...proxies.slice(1)])).toBe('192.0.2.1');
    expect(addressFor(['192.0.2.1', ...proxies])).toBe('10.0.0.1');
  });

  test('has no hop that is longer than any address', () => {
    expect(addressFor([`fe80::1%${'a'.repeat(100)}`])).toBe('127.0.0.1');
  });
});

test("a JWE's header is bounded before it is read", async () => {
  const request = await requestOf(gateway, await begin(gateway));
  const { json } = await post(request, { response: `${'a'.repeat(INPUT_LIMITS.jweHeaderBytes + 1)}..a.a.a` });
  expect(json).toMatchObject({ reason: 'too_large', error_description: expect.stringContaining('header') });
});

test("a definition is answered whatever the credential's other types are", async () => {
  const held = await mandate({ vc: { type: ['LEARCredentialEmployee', 'Other'] } });
  expect((await attempt(gateway, { client: OLD, mandate: held })).answer.status).toBe(200);
});

test('a body in chunks of one byte is read whole, and its connection serves on', async () => {
  const form = String(formOf({ padding: 'a'.repeat(30_000), ...codeForm(await authorize(gateway)) }));
  const head = [
    'POST /oidc/token HTTP/1.1',
    'Host: a',
    `Authorization: ${basic(SHOP).authorization}`,
    'Content-Type: application/x-www-form-urlencoded',
    'Transfer-Encoding: chunked',
  ];
  const socket = connect(new URL(gateway.url).port, '127.0.0.1');
  socket.write(`${head.join('\r\n')}\r\n\r\n${[...form].map((byte) => `1\r\n${byte}\r\n`).join('')}0\r\n\r\n`);
  expect(String((await once(socket, 'data'))[0])).toMatch(/^HTTP\/1.1 200[^]*access_token/);
  socket.write('GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  expect(String(Buffer.concat(await socket.toArray()))).toMatch(/HTTP\/1.1 200/);
});
