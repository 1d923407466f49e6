// What the EU's wallets need beyond HAIP: links, registration certificates and encrypted requests.
import { hash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { compactDecrypt } from 'jose';
import { loadConfig } from '../../src/config/index.js';
import { signJws } from '../../src/jws/compact.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { answerOf, formOf } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { configure, gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { begin, comeBack } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { qrCodeOn, unescape } from '../support/page.js';
import { temporaryFolder } from '../support/servers.js';
import { accessCertificate, withCertificate } from '../support/verifier-certificate.js';
import { decode, fetchRequest, newHolder, present, seconds } from '../support/wallet.js';

const [US, CUSTOMER] = ['VATES-B00000025', 'VATDE-000000001'];
const DAY = 86_400;
const ours = { subject: { organizationIdentifier: US } };
const entry = (...paths) => ({
  format: 'dc+sd-jwt',
  meta: { vct_values: ['learcredential.employee.sd.1'] },
  claim: paths.map((path) => ({ path })),
});
const registration = (claims, header) =>
  signJws(
    { typ: 'rc-wrp+jwt', ...header },
    { sub: US, exp: seconds() + 300 * DAY, credentials: [entry(['mandate'])], ...claims },
    newHolder().privateKey,
  );
const [OUR_JWT, THEIR_JWT] = [registration(), registration({ sub: CUSTOMER, intermediary: { sub: US } })];

const clientWith = (name, wallet) => ({ ...SHOP, client_id: name, wallet });
const THEIRS = clientWith('theirs', {
  certificate: 'their-chain.pem',
  certificateKey: 'their-key.pem',
  registrationCertificate: 'their.jwt',
  linkPrefix: 'eu-eaap://',
});
const WEB = clientWith('web', { profiles: ['oid4vp'], linkPrefix: 'https://wallet.test/cb?lang=es' });
const ALL = clientWith('all', { profiles: ['haip', 'oid4vp', 'draft', 'dome'] });

let theirs;
const gateway = gatewayFor(async () => {
  theirs = await accessCertificate(ours);
  const webWallets = [{ name: 'Web', url: 'https://web.test/' }];
  const wallet = { profiles: ['haip'], linkPrefix: 'haip-vp://', registrationCertificate: 'our.jwt', webWallets };
  const [settings, files] = await withCertificate(wallet, { clients: [SHOP, THEIRS, WEB, ALL] }, ours);
  const more = { 'their-chain.pem': theirs.chain, 'their-key.pem': theirs.key, 'their.jwt': THEIR_JWT };
  return testGateway(settings, { ...files, ...more, 'our.jwt': `${OUR_JWT}\r\n` });
});

const buttonOn = ({ text }) => unescape(/href="([^"]*)"[^>]* id="open"/.exec(text)[1]);
const requestOn = (page) => fetchRequest(buttonOn(page), gateway.route);
const pageOf = ({ agent, page }, profile) => agent.open(`${page.url}?wallet=${profile}`);

async function expectLogin(login, request) {
  const answer = await present(request, await mandate({ format: 'dc+sd-jwt' }), gateway);
  expect(await comeBack(login, answer)).toHaveProperty('code');
}

describe('wallet.linkPrefix', () => {
  test.each([
    [SHOP, 'haip-vp://?client_id='],
    [THEIRS, 'eu-eaap://?client_id='],
    [WEB, 'https://wallet.test/cb?lang=es&client_id='],
  ])('begins the link and the QR code of $client_id', async (client, start) => {
    const login = await begin(gateway, { client });
    for (const link of [buttonOn(login.page), qrCodeOn(login.page.text)]) {
      expect(link.slice(0, start.length)).toBe(start);
    }
    await expectLogin(login, await requestOn(login.page));
  });

  test.each(['oid4vp', 'draft', 'dome'])('leaves the way open to wallets of %s', async (profile) => {
    const login = await begin(gateway, { client: ALL });
    expect(buttonOn(login.page)).toMatch(/^haip-vp:/);
    expect(buttonOn(await pageOf(login, profile))).toMatch(/^openid4vp:\/\/\?/);
  });

  test("is no part of a web wallet's button, which passes the request in all three parameters", async () => {
    const { page } = await begin(gateway);
    const given = Object.fromEntries(
      new URL(unescape(/href="(https:\/\/web.test[^"]*)"/.exec(page.text)[1])).searchParams,
    );
    const { client_id: id, request_uri: uri } = Object.fromEntries(new URL(buttonOn(page)).searchParams);
    const link = buttonOn(page).replace('haip-vp', 'openid4vp');
    expect(given).toEqual({ authorization_request: link, client_id: id, request_uri: uri });
  });
});

describe('a registration certificate', () => {
  test('is sent as it is, and the query keeps within it', async () => {
    const request = await requestOn((await begin(gateway)).page);
    expect(request.verifier_info).toEqual([{ format: 'registration_cert', data: OUR_JWT }]);
    expect(new Set(request.dcql_query.credentials[0].claims.map(({ path }) => path[0]))).toEqual(new Set(['mandate']));
  });

  test("of a client's own goes with that client's access certificate, also through the browser", async () => {
    const { agent, page } = await begin(gateway, { client: THEIRS });
    const { request: viaBrowser } = (await agent.send(`${page.url}/dc-api/haip`)).json.data;
    for (const request of [await requestOn(page), decode(viaBrowser).claims]) {
      expect(request.verifier_info).toEqual([{ format: 'registration_cert', data: THEIR_JWT }]);
      expect(request.client_id).toBe(
        `x509_hash:${hash('sha256', Buffer.from(theirs.leaf.x5c[0], 'base64'), 'base64url')}`,
      );
    }
  });

  test.each(['draft', 'dome'])('is not sent in %s', async (profile) => {
    const page = await pageOf(await begin(gateway, { client: ALL }), profile);
    expect(await requestOn(page)).not.toHaveProperty('verifier_info');
  });
});

describe('check', () => {
  /** The lines about wallets, without their place in the file. */
  async function findings(jwt, wallet = {}, client = {}) {
    const all = { profiles: ['haip'], registrationCertificate: 'rc.jwt', ...wallet };
    const [settings, files] = await withCertificate(all, { clients: [{ ...SHOP, ...client }] }, ours);
    const { file, folder } = await configure(settings, { ...files, 'rc.jwt': jwt, 'other.pem': theirs.chain });
    let found;
    try {
      found = loadConfig(file).warnings;
    } catch (error) {
      found = error.faults;
    }
    folder.remove();
    return found
      .filter(({ path }) => path.includes('wallet'))
      .map(({ path, message }) => `${path.join('.')}: ${message}`);
  }

  test.each([
    ['as the registrar gives it', OUR_JWT],
    ["of an intermediary's customer", THEIR_JWT],
    ['in base64url', Buffer.from(OUR_JWT).toString('base64url')],
    ['wrapped, in UTF-16', Buffer.from(`\uFEFF${OUR_JWT.replace(/.{64}/g, '$&\r\n')}`, 'utf16le')],
    ['for parts at the top', registration({ credentials: [entry(['mandator'], ['mandatee'], ['power'])] })],
  ])('passes a registration certificate %s', async (_, jwt) => expect(await findings(jwt)).toEqual([]));

  const otherType = { ...entry(['mandate']), meta: { vct_values: ['urn:eudi:pid:1'] } };
  test.each(
    [
      [`is for "${CUSTOMER}", but the access certificate names "${US}"`, registration({ sub: CUSTOMER })],
      [`is for "${CUSTOMER}", but`, registration({ intermediary: { sub: CUSTOMER } })],
      ['has expired, or will within 30 days', registration({ exp: seconds() + 10 * DAY })],
      ['has the typ "JWT"', registration({}, { typ: 'JWT' })],
      ['does not register dc+sd-jwt', registration({ credentials: [otherType] })],
      [
        'does not cover the claims [["mandate","power",null]]',
        registration({ credentials: [entry(['mandate', 'mandator'], ['mandate', 'mandatee'])] }),
      ],
      ['does not register jwt_vc_json', OUR_JWT, { profiles: ['oid4vp'], clientIdPrefix: 'x509_hash' }],
      ['does not register dc+sd-jwt', OUR_JWT, {}, { requires: { credentialTypes: ['machine'] } }],
      [
        'counts only in a request that the access certificate signs',
        OUR_JWT,
        { profiles: ['oid4vp'], formats: ['dc+sd-jwt'] },
      ],
      [
        'counts only beside an access certificate',
        OUR_JWT,
        { profiles: ['oid4vp'], formats: ['dc+sd-jwt'], certificate: undefined },
      ],
      ['is sent only in oid4vp and haip', OUR_JWT, { profiles: ['draft'] }],
      ['is not a compact JWS', 'no.token'],
      ['its claim credentials is not as', registration({ credentials: 'all' })],
    ].map(([message, jwt, wallet, client]) => ({ message, jwt, wallet, client })),
  )('says that one $message', async ({ message, jwt, wallet, client }) => {
    expect(await findings(jwt, wallet, client)).toEqual([expect.stringContaining(message)]);
  });

  test.each([
    [{ certificate: 'other.pem' }, 'clients.0.wallet.certificate: its first certificate is for no P-256 key'],
    [{ linkPrefix: 'haip-vp' }, 'clients.0.wallet.linkPrefix: must be a scheme'],
    [{ linkPrefix: 'javascript://%0Aalert(1)//' }, 'must not use this scheme'],
    [{ linkPrefix: 'http://wallet.test/' }, 'must be https'],
    [{ formats: [] }, 'clients.0.wallet.formats'],
  ])("refuses a client's %j", async (wallet, message) => {
    expect(await findings(OUR_JWT, {}, { wallet })).toEqual([expect.stringContaining(message)]);
  });

  test('needs no certificate of the gateway where each client has its own', async () => {
    const own = { certificate: 'chain.pem', certificateKey: 'leaf.pem', registrationCertificate: 'rc.jwt' };
    const none = { certificate: undefined, certificateKey: undefined, registrationCertificate: undefined };
    expect(await findings(OUR_JWT, none, { wallet: own })).toEqual([]);
  });
});

describe('a wallet that posts its keys', () => {
  async function fetchWith(keys, metadata) {
    const login = await begin(gateway);
    const address = gateway.route(new URL(buttonOn(login.page)).searchParams.get('request_uri'));
    const body = formOf({ wallet_nonce: 'mine', wallet_metadata: JSON.stringify({ jwks: { keys }, ...metadata }) });
    return { login, ...(await answerOf(await fetch(address, { method: 'POST', body }))) };
  }
  const lists = (alg, enc) => ({
    request_object_encryption_alg_values_supported: [alg],
    request_object_encryption_enc_values_supported: [enc],
  });
  const P256 = ['ec', { namedCurve: 'P-256' }];

  test.each([
    ['ECDH-ES', 'A128GCM', P256, undefined],
    ['ECDH-ES', 'A128CBC-HS256', P256, lists('ECDH-ES', 'A128CBC-HS256')],
    ['ECDH-ES+A256KW', 'A256GCM', ['ec', { namedCurve: 'P-384' }], lists('ECDH-ES+A256KW', 'A256GCM')],
    ['ECDH-ES', 'A256GCM', ['x25519', {}], lists('ECDH-ES', 'A256GCM')],
    ['RSA-OAEP-256', 'A128GCM', ['rsa', { modulusLength: 2048 }], undefined],
  ])('gets the signed request inside a JWE, by %s and %s', async (alg, enc, kind, metadata) => {
    const { publicKey, privateKey } = createKeyPair(...kind);
    const keys = [
      { ...newHolder().jwk, use: 'sig' },
      { ...publicKey.export({ format: 'jwk' }), use: 'enc', kid: 'k1' },
    ];
    const { login, text, headers } = await fetchWith(keys, metadata);
    const { protectedHeader, plaintext } = await compactDecrypt(text, privateKey);
    expect(protectedHeader).toMatchObject({ alg, enc, cty: 'JWT', kid: 'k1' });
    expect(headers.get('content-type')).toBe('application/oauth-authz-req+jwt');
    const { header, claims } = decode(Buffer.from(plaintext).toString());
    expect([header.typ, claims.wallet_nonce]).toEqual(['oauth-authz-req+jwt', 'mine']);
    await expectLogin(login, claims);
  });

  test('may write null for the members that it does not use', async () => {
    const { jwk, privateKey } = newHolder();
    const { text } = await fetchWith([{ ...jwk, use: null, alg: null, kid: null }], {
      issuer: null,
      request_object_encryption_alg_values_supported: null,
      request_object_encryption_enc_values_supported: null,
    });
    expect((await compactDecrypt(text, privateKey)).protectedHeader.cty).toBe('JWT');
  });

  test.each([
    ['for signatures', { use: 'sig' }, {}],
    ['for a signature algorithm', { alg: 'ES256' }, {}],
    ['for algorithms that we lack', {}, lists('HPKE-0', 'A128GCM')],
    ['for a cipher that we lack', {}, lists('ECDH-ES', 'XC20P')],
  ])('gets it plain if they are %s', async (_, members, metadata) => {
    const { text } = await fetchWith([{ ...newHolder().jwk, ...members }], metadata);
    expect(decode(text).claims.wallet_nonce).toBe('mine');
  });

  test.each([
    ['off its curve', { ...newHolder().jwk, y: newHolder().jwk.y }],
    ['of no length', { kty: 'OKP', crv: 'X25519', x: 'AA' }],
    ['too short', { kty: 'RSA', n: 'AQAB', e: 'AQAB' }],
  ])('is told of a key that is %s', async (_, jwk) => {
    const { status, json } = await fetchWith([jwk]);
    expect([status, json.reason, json.error_description]).toEqual([
      400,
      'malformed',
      expect.stringContaining('wallet_metadata'),
    ]);
  });
});

test('init --eudi writes a set-up that passes check', async () => {
  const folder = temporaryFolder();
  const file = join(folder.path, 'config.yaml');
  try {
    expect(await cli(['init', folder.path, '--eudi'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('access certificate'),
    });
    expect(loadConfig(file).config.wallet).toMatchObject({ profiles: ['haip'], linkPrefix: 'haip-vp://' });
    expect(readFileSync(file, 'utf8')).toContain('client_id: my-app');
    expect(statSync(join(folder.path, 'access-key.pem')).mode & 0o777).toBe(0o600);
  } finally {
    folder.remove();
  }
});
