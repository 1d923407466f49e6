// Whatever we accept, we ask for; and a wallet that discloses just what was asked for logs in.
import { DcqlQuery } from 'dcql';
import { sdJwtLibrary } from '../interop/outside-wallet.js';
import { ATTESTER, COMPANY, mandate, statusServer } from '../support/mandates.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { begin, comeBack, exchange, requestOf } from '../support/login.js';
import { decode, present } from '../support/wallet.js';

const clientWith = (name, more) => ({ ...SHOP, client_id: name, ...more });
const MACHINES = clientWith('machines', { requires: { credentialTypes: ['machine'] } });
const SD_ONLY = clientWith('sd-only', { wallet: { formats: ['dc+sd-jwt'] } });
const [DRAFT, DOME] = ['draft', 'dome'].map((name) => clientWith(name, { wallet: { profiles: [name] } }));
const gateway = gatewayFor(() =>
  testGateway({
    clients: [SHOP, MACHINES, SD_ONLY, DRAFT, DOME],
    wallet: { extraTypes: ['urn:example:mandate:1'] },
    trust: { attesters: [ATTESTER], revokedCredentials: ['urn:example:gone'] },
  }),
);
const requestFor = async (client, at = gateway) => requestOf(at, await begin(at, { client }));
const sdJwtQuery = ({ dcql_query: query }) => query.credentials.find(({ format }) => format === 'dc+sd-jwt');

/** The frame that discloses the claims at a path and on the way to them, and nothing inside them. */
function addTo(frame, value, [step, ...rest]) {
  for (const name of step === null ? value.keys() : [step]) {
    frame[name] ??= {};
    if (rest.length > 0) addTo(frame[name], value?.[name], rest);
  }
  return frame;
}

/** The frame of the first set that is satisfied, as the standard has it. */
const firstSet = (asked, match, claims) =>
  match.claims.valid_claim_sets[0].valid_claim_indexes.reduce(
    (frame, index) => addTo(frame, claims, asked.claims[index].path),
    {},
  );

/** As wwWallet does: every path that is listed, with each step taken for a name. */
const everyPath = (asked) => asked.claims.reduce((frame, { path }) => addTo(frame, {}, path.map(String)), {});

/** Matches with the dcql library, and answers with the disclosures that `frameFor` chooses. */
async function answerAsAsked({ credential, holder }, frameFor = firstSet) {
  const login = await begin(gateway);
  const request = await requestOf(gateway, login);
  const library = sdJwtLibrary(holder.privateKey);
  const claims = await library.getClaims(credential);
  const query = DcqlQuery.parse(request.dcql_query);
  DcqlQuery.validate(query);
  const held = { credential_format: 'dc+sd-jwt', vct: claims.vct, claims, cryptographic_holder_binding: true };
  const asked = sdJwtQuery(request);
  const [match] = DcqlQuery.query(query, [held]).credential_matches[asked.id].valid_credentials;
  const frame = frameFor(asked, match, claims);
  const answer = await present(request, { holder, credential: await library.present(credential, frame) });
  return { login, answer };
}

async function powersAfterLogin(held, frameFor) {
  const { login, answer } = await answerAsAsked(held, frameFor);
  const { json } = await exchange(gateway, { ...login, ...(await comeBack(login, answer)) });
  return decode(json.access_token).claims.powers.map((power) => power.function);
}

const power = (name) => ({ id: name, type: 'Domain', domain: ['DOME'], function: name, action: ['Execute'] });
const PARTS = {
  mandator: { organizationIdentifier: COMPANY },
  mandatee: { firstName: 'Luis' },
  power: [power('Onboarding'), power('ProductOffering')],
};
const BOTH = ['Onboarding', 'ProductOffering'];
const EACH = ['mandator', 'mandatee', 'power', 'power.0', 'power.1'];
const under = (place, paths) => paths.map((path) => `${place}.${path}`);
const shaped = (claims, disclosable) => ({ claims: { mandate: undefined, ...claims }, disclosable });

test.each([
  ['its parts as disclosures', {}, BOTH],
  ['each power as a disclosure', { disclosable: ['mandate', ...under('mandate', EACH)] }, BOTH],
  ['its parts at the top', shaped(PARTS, EACH), BOTH],
  [
    'a credentialSubject',
    shaped({ credentialSubject: { mandate: PARTS } }, under('credentialSubject.mandate', EACH)),
    BOTH,
  ],
  ['a vc claim', shaped({ vc: { credentialSubject: { mandate: PARTS } } }, ['vc']), BOTH],
  [
    'powers, in the plural',
    {
      mandate: { power: undefined, powers: PARTS.power },
      disclosable: ['mandate.powers', 'mandate.powers.0', 'mandate.powers.1'],
    },
    BOTH,
  ],
  [
    'powers, in the plural, in a credentialSubject',
    shaped({ credentialSubject: { mandate: { mandator: PARTS.mandator, mandatee: {}, powers: PARTS.power } } }, []),
    BOTH,
  ],
  ['one power in no list', { mandate: { power: power('Onboarding') } }, ['Onboarding']],
  ['no mandatee', { mandate: { mandatee: undefined } }, BOTH],
  ['its attester as a disclosure', { attested: true, disclosable: ['mandate.attester'] }, BOTH],
  ['its id as a disclosure', { disclosable: ['jti'] }, BOTH],
  ["a W3C credential's type name", { claims: { vct: 'LEARCredentialEmployee' } }, BOTH],
  ['an extra type', { claims: { vct: 'urn:example:mandate:1' } }, BOTH],
])('an SD-JWT with %s', async (_, options, powers) => {
  expect(await powersAfterLogin(await mandate({ format: 'dc+sd-jwt', ...options }))).toEqual(powers);
});

describe('powers that are disclosures of their own', () => {
  const names = Array.from({ length: 12 }, (_, index) => `Function${index}`);
  const disclosable = names.map((_, index) => `power.${index}`);
  const parts = { ...PARTS, power: names.map(power) };

  test.each([
    ['in the mandate', { mandate: { power: parts.power }, disclosable: under('mandate', disclosable) }],
    ['at the top', shaped(parts, disclosable)],
  ])('%s all come, or the first ten from a wallet that takes null for a name', async (_, options) => {
    const held = await mandate({ format: 'dc+sd-jwt', ...options });
    expect(await powersAfterLogin(held)).toEqual(names);
    expect(await powersAfterLogin(held, everyPath)).toEqual(names.slice(0, 10));
  });
});

test('an SD-JWT with its status as a disclosure', async () => {
  const server = await statusServer({ format: 'token' });
  const held = await server.mandate({ format: 'dc+sd-jwt', disclosable: ['status'] });
  expect(await powersAfterLogin(held).finally(server.close)).toEqual(BOTH);
});

test('an SD-JWT with its life_span as a disclosure is asked for it', async () => {
  const ended = { life_span: { endDateTime: '2020-01-01T00:00:00Z' } };
  const held = await mandate({ format: 'dc+sd-jwt', mandate: ended, disclosable: ['mandate.life_span'] });
  expect((await answerAsAsked(held)).answer.json.reason).toBe('credential_expired');
});

describe('a limit that is a disclosure is asked for', () => {
  const [PAST, FUTURE] = ['2020-01-01T00:00:00Z', '2099-01-01T00:00:00Z'];
  const [EXPIRED, EARLY] = ['credential_expired', 'credential_not_yet_valid'];
  const LIMITS = [
    ...['validUntil', 'valid_until', 'expirationDate', 'expiration_date', 'endDateTime', 'end_date_time'].map(
      (name) => [name, PAST, EXPIRED],
    ),
    ...['validFrom', 'valid_from', 'issuanceDate', 'issuance_date', 'startDateTime', 'start_date_time'].map((name) => [
      name,
      FUTURE,
      EARLY,
    ]),
    ...['life_span', 'lifeSpan'].map((name) => [name, { endDateTime: PAST }, EXPIRED]),
    ['exp', 1e9, EXPIRED],
    ['nbf', 4e9, EARLY],
  ];
  const reasonFor = async (options) =>
    (await answerAsAsked(await mandate({ format: 'dc+sd-jwt', ...options }))).answer.json.reason;

  test('by each name, in each place', async () => {
    const paths = sdJwtQuery(await requestFor(SHOP)).claims.map(({ path }) => path.join('.'));
    for (const place of ['', 'mandate.', 'credentialSubject.', 'credentialSubject.mandate.']) {
      expect(paths).toEqual(expect.arrayContaining(LIMITS.map(([name]) => place + name)));
    }
  });

  // Matching is slow under Jest, so the names take turns at the places.
  test.each(LIMITS.map((row, turn) => [...row, turn]))('%s', async (name, value, reason, turn) => {
    const limit = { [name]: value };
    const places = [
      { claims: limit, disclosable: [name] },
      { mandate: limit, disclosable: [`mandate.${name}`] },
      shaped({ ...PARTS, ...limit }, [name]),
      shaped({ credentialSubject: { mandate: PARTS, ...limit } }, [`credentialSubject.${name}`]),
      shaped({ credentialSubject: { mandate: { ...PARTS, ...limit } } }, [`credentialSubject.mandate.${name}`]),
    ];
    expect(await reasonFor(places[turn % places.length])).toBe(reason);
  });

  test.each([
    ['aud', { aud: 'https://other.test' }, {}, 'audience_mismatch'],
    ['aud beside dates', { aud: 'https://other.test', validFrom: PAST, validUntil: FUTURE }, {}, 'audience_mismatch'],
    ['a start beside an end', { validFrom: FUTURE, validUntil: FUTURE }, {}, EARLY],
    ['an end beside an older start', { issuanceDate: PAST, validUntil: PAST }, {}, EXPIRED],
    ['the earlier of two ends', { validUntil: FUTURE, expirationDate: PAST }, {}, EXPIRED],
    ['an end beside an attester and an id', { validUntil: PAST, id: 'urn:example:1' }, { attested: true }, EXPIRED],
    ['an end beside powers', { validUntil: PAST }, { mandate: { power: undefined, powers: PARTS.power } }, EXPIRED],
  ])('%s', async (_, claims, options, reason) => {
    expect(await reasonFor({ claims, disclosable: Object.keys(claims), ...options })).toBe(reason);
  });

  test('the second of two status entries', async () => {
    const [token, bitstring] = [await statusServer({ format: 'token' }), await statusServer()];
    const held = await bitstring.mandate({
      format: 'dc+sd-jwt',
      claims: token.list.entry(0),
      disclosable: ['status', 'credentialStatus'],
    });
    held.revoke();
    const { answer } = await answerAsAsked(held).finally(() => Promise.all([token.close(), bitstring.close()]));
    expect(answer.json.reason).toBe('credential_revoked');
  });

  test('and limits that hold cost the login neither its attester nor its id', async () => {
    const claims = { validFrom: PAST, validUntil: FUTURE, expirationDate: FUTURE };
    const disclosable = ['validFrom', 'validUntil', 'jti', 'mandate.attester'];
    const held = await mandate({ format: 'dc+sd-jwt', attested: true, claims, disclosable });
    expect(await powersAfterLogin(held)).toEqual(BOTH);
  });

  test('within 26 KB, under the settings that ask for most', async () => {
    expect(JSON.stringify(sdJwtQuery(await requestFor(SHOP))).length).toBeLessThan(26 * 1024);
  });
});

test('no path is the prefix of another, or the same', async () => {
  const paths = sdJwtQuery(await requestFor(SHOP)).claims.map(({ path }) => path);
  const startsWith = (path, prefix) => prefix.every((step, index) => step === path[index]);
  for (const prefix of paths) expect(paths.filter((path) => startsWith(path, prefix))).toEqual([prefix]);
});

test('claims that no setting reads are not asked for', async () => {
  const plain = await testGateway({ trust: { status: 'off', withheldClaims: 'allow' } });
  const { claims } = sdJwtQuery(await requestFor(SHOP, plain).finally(plain.close));
  expect(JSON.stringify(claims)).not.toMatch(/attester|jti|status/i);
});

test.each([{ status: 'off' }, { withheldClaims: 'allow' }])('the status entry is asked for under %j', async (trust) => {
  const own = await testGateway({ trust });
  const { claims } = sdJwtQuery(await requestFor(SHOP, own).finally(own.close));
  expect(claims).toContainEqual({ id: 'status', path: ['status'] });
});

test('an extra type is not asked for by a client that would refuse it', async () => {
  expect(JSON.stringify(await requestFor(SHOP))).toContain('urn:example:mandate:1');
  expect(JSON.stringify(await requestFor(MACHINES))).not.toContain('urn:example:mandate:1');
});

describe('wallet.formats', () => {
  test("keeps a format out of a client's whole request, and out of its answers", async () => {
    const request = await requestFor(SD_ONLY);
    expect(JSON.stringify(request)).not.toContain('jwt_vc_json');
    expect(request.dcql_query).not.toHaveProperty('credential_sets');
    expect((await present(request, await mandate())).json.reason).toBe('unsupported');
    expect((await present(await requestFor(SD_ONLY), await mandate({ format: 'dc+sd-jwt' }))).status).toBe(200);
  });

  test('holds for the whole gateway, in oid4vp alone', async () => {
    const own = await testGateway({ wallet: { formats: ['dc+sd-jwt'] }, clients: [SHOP, DOME] });
    const requests = await Promise.all([requestFor(SHOP, own), requestFor(DOME, own)]).finally(own.close);
    expect(requests.map(({ dcql_query: query }) => query.credentials.length)).toEqual([1, 2]);
  });
});

test.each([SHOP, DRAFT, DOME])('each list of algorithms for $client_id has both names of Ed25519', async (client) => {
  const { vp_formats: draft, vp_formats_supported: formats = draft } = (await requestFor(client)).client_metadata;
  const lists = Object.values(formats).flatMap(Object.values);
  expect(lists.length).toBeGreaterThan(1);
  for (const list of lists) expect(list).toEqual(expect.arrayContaining(['EdDSA', 'Ed25519']));
});
