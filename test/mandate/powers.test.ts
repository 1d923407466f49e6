// What a power grants, as each part of the gateway sees it.
import { receiptPage } from '../../src/index.js';
import { formatReceiptReport } from '../../src/cli/receipt-text.js';
import { formatCredentialReport } from '../../src/cli/verify-text.js';
import { parseConfig } from '../../src/config/index.js';
import { findConfigWarnings as configWarnings } from '../../src/config/warnings.js';
import { accepted, issueAndVerify, OTHER, outcomeOf, verifierWith, warningsOf } from '../credential/support.js';
import { checkOf, failureOf, checkReceiptFrom, keyOf, receiptOf, resigned } from '../receipt/support.js';
import { closing, gateSays, OPEN_GATE } from '../session/support.js';
import { attemptApproval, MARKET, OFFER, push } from '../support/approval.js';
import { configure, gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, check, logIn, refresh } from '../support/login.js';
import { mandate, pki } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { decode } from '../support/wallet.js';

const OPERATOR = 'VATES-B00000025';
const SITE = 'https://wiki.test';
const CREATE = { function: 'ProductOffering', action: 'Create' };
const ONBOARD = { function: 'Onboarding', action: 'Execute' };
const NAMED = { powerExtensions: ['maxAmount'] };
const ALL_CLAIMS = { scope: 'openid permissions learcredential' };

const client = (id, more) => ({ ...SHOP, client_id: id, ...more });
const requiring = (id, power, more) => client(id, { requires: { powers: [{ ...CREATE, ...power }] }, ...more });
const CLIENTS = {
  shop: { ...SHOP, resources: [SITE] },
  seller: requiring('seller'),
  inDome: requiring('inDome', { domain: 'DOME' }),
  inCity: requiring('inCity', { domain: 'smart-city' }),
  byId: requiring('byId', { domain: OTHER }),
  isbe: requiring('isbe', { type: 'Organization', domain: 'ISBE' }),
  own: requiring('own', { type: 'Organization' }),
  region: requiring('region', { type: 'Region' }, { domains: ['DOME', 'Iberia'] }),
  narrow: client('narrow', { domains: ['DOME', OTHER] }),
  dome: client('dome', { profile: 'dome' }),
};
const PARTNER = { ...MARKET, client_id: 'partner', domains: ['DOME', OTHER] };

const gateway = gatewayFor(() =>
  testGateway({
    clients: [MARKET, PARTNER, ...Object.values(CLIENTS)],
    trust: NAMED,
    gate: {
      organization: OPERATOR,
      sites: [{ origin: SITE, requires: { powers: [CREATE] } }],
      rules: [
        { path: '/offers', power: CREATE },
        { path: '/', allow: 'authenticated' },
      ],
    },
  }),
);

const holding = (...powers) => mandate({ powers: powers.map((power) => ({ ...CREATE, ...power })) });
const resultOf = ({ answer }) => answer.json.reason ?? 'admitted';
const claimsOf = async (presented, as = SHOP) =>
  (await logIn(gateway, { mandate: presented, client: as, parameters: ALL_CLAIMS })).claims;
const vcPowers = ({ vc }) => (vc.credentialSubject?.mandate ?? vc.mandate).power;

test.each([
  [{}, true],
  [{ type: 'organization', domain: `did:elsi:${OPERATOR}` }, true],
  [{ maxAmount: 10_000 }, true],
  [{ description: 'Publish offers' }, true],
  [{ type: 'Organization', domain: OTHER }, false],
  [{ type: 'Organization', domain: 'DOME' }, false],
  [{ type: 'Invented' }, false],
  [{ cardinality: 2 }, false],
])('the gate, a site, requires and an approval agree on a power with %j', async (power, granted) => {
  const presented = await holding(power);
  const { tokens } = await logIn(gateway, { mandate: presented, parameters: { resource: SITE } });
  const atSite = { 'x-forwarded-host': 'wiki.test', 'x-forwarded-proto': 'https' };
  const answers = {
    gate: (await check(gateway, tokens.access_token, 'POST', '/offers')).status,
    site: (await check(gateway, tokens.access_token, 'POST', '/', atSite)).status,
    requires: resultOf(await attempt(gateway, { mandate: presented, client: CLIENTS.seller })),
    approval: resultOf(await attemptApproval(gateway, { mandate: presented })),
  };
  const [status, result] = granted ? [200, 'admitted'] : [403, 'insufficient_power'];
  expect(answers).toEqual({ gate: status, site: status, requires: result, approval: result });
});

describe("a power's type", () => {
  test.each([
    ['inDome', { type: 'Organization', domain: 'DOME' }, 'insufficient_power'],
    ['inDome', { type: 'Organization', domain: OPERATOR }, 'insufficient_power'],
    ['inCity', { type: 'Organization', domain: 'smart-city' }, 'insufficient_power'],
    ['byId', { type: 'Organization', domain: `did:elsi:${OTHER}` }, 'admitted'],
    ['byId', { type: 'Invented', domain: OTHER }, 'insufficient_power'],
    ['isbe', { type: 'organization', domain: 'isbe' }, 'admitted'],
    ['isbe', { domain: 'ISBE' }, 'insufficient_power'],
    ['isbe', { type: 'Organization', domain: OPERATOR }, 'insufficient_power'],
    ['own', { type: 'Organization', domain: OPERATOR }, 'admitted'],
    ['own', { type: 'Organization', domain: OTHER }, 'insufficient_power'],
    ['region', { type: 'Region', domain: 'Iberia' }, 'admitted'],
    ['region', { type: 'Region', domain: 'Gaul' }, 'insufficient_power'],
    ['region', {}, 'insufficient_power'],
  ])('at the client %s, %j is %s', async (id, power, expected) => {
    expect(resultOf(await attempt(gateway, { mandate: await holding(power), client: CLIENTS[id] }))).toBe(expected);
  });

  test('is on the login page, and in the refusal beside the type that the mandate has', async () => {
    expect((await begin(gateway, { client: CLIENTS.isbe })).page.text).toMatch(/ISBE\s.*\(Organization\)/s);
    const { answer } = await attempt(gateway, { mandate: await holding({ domain: 'ISBE' }), client: CLIENTS.isbe });
    expect(answer.json.error_description).toMatch(/\(Create\) in ISBE with type Organization.*p1.*of type .Domain/);
  });

  test("decides whether it is within a client's domains, in every claim", async () => {
    const powers = [{ type: 'Invented' }, { type: 'Organization', domain: ['DOME', OTHER] }, {}];
    const claims = await claimsOf(await holding(...powers), CLIENTS.narrow);
    expect(claims.powers.map(({ id, domain }) => `${id} ${domain}`)).toEqual([`p2 ${OTHER}`, 'p3 DOME']);
    expect(claims.permissions).toEqual([
      `Organization:${OTHER}:ProductOffering:Create`,
      'Domain:DOME:ProductOffering:Create',
    ]);
    expect(vcPowers(claims)).toEqual(claims.powers);
  });

  test('gets a warning from verify if no gate takes it', async () => {
    expect(warningsOf(await issueAndVerify({ powers: [{ ...CREATE, type: 'Invented' }] }))).toEqual(['power-type']);
  });

  test('gets a warning from check if it is Organization, and nothing names the organisation', async () => {
    const { config, folder } = await configure({ clients: [CLIENTS.own, CLIENTS.isbe] });
    const warnings = configWarnings(parseConfig(config, { directory: folder.path }), Date.now());
    folder.remove();
    const paths = warnings.map(({ path }) => path.join('.')).filter((path) => path.includes('requires'));
    expect(paths).toEqual(['clients.0.requires.powers.0']);
  });

  test('may be named by an approval, and is then in its receipt', async () => {
    const scope = { type: 'Organization', domain: 'ISBE' };
    const details = [{ ...OFFER, power: { ...CREATE, ...scope } }];
    const verdict = await checkReceiptFrom(
      gateway,
      await receiptOf(gateway, { details, mandate: await holding(scope) }),
    );
    expect(checkOf(verdict, 'power').detail).toContain('in "ISBE" with type "Organization"');
    expect(checkOf(verdict, 'operator')).toBeUndefined();
    expect(receiptPage(verdict)).toContain('Power needed: ProductOffering: Create (Organization: ISBE)');
    const unnamed = await push(gateway, { details: [{ ...OFFER, power: { ...CREATE, type: 'Organization' } }] });
    expect(unnamed.json.error_description).toMatch(/power\.domain: must name the organisation/);
  });

  test("counts in a receipt for the gateway's own organisation only, which the seal or the checker names", async () => {
    const receipt = await receiptOf(gateway, { mandate: await holding({ type: 'Organization', domain: OPERATOR }) });
    expect(checkOf(await checkReceiptFrom(gateway, receipt), 'operator').result).toBe('warning');
    expect(failureOf(await checkReceiptFrom(gateway, receipt, { operator: OTHER }))).toBe('power: insufficient_power');

    const unstated = resigned(receipt, (claims) => delete claims.operator, keyOf(gateway));
    expect(failureOf(await checkReceiptFrom(gateway, unstated))).toBe('power: insufficient_power');
    const verdict = await checkReceiptFrom(gateway, unstated, { operator: OPERATOR });
    expect([failureOf(verdict), checkOf(verdict, 'operator')]).toEqual(['valid', undefined]);
  });

  test("counts in a receipt for an organisation among the client's domains, as it did for the approval", async () => {
    const presented = await holding({ type: 'Organization', domain: OTHER });
    const receipt = await receiptOf(gateway, { client: PARTNER, mandate: presented });
    const verdict = await checkReceiptFrom(gateway, receipt);
    expect(failureOf(verdict)).toBe('valid');
    expect(checkOf(verdict, 'operator')).toMatchObject({ result: 'warning', detail: expect.stringContaining(OTHER) });
    expect(failureOf(await checkReceiptFrom(gateway, receipt, { operator: OPERATOR }))).toBe(
      'power: insufficient_power',
    );
  });
});

describe('a member that is not understood', () => {
  const limited = [{ ...CREATE, cardinality: 2 }, ONBOARD];

  test.each([{ maxAmount: 0 }, { tmf_maxAmount: 1 }, { constraints: [] }, { extensions: {} }, { joint: false }])(
    'makes its power grant nothing: %j',
    async (member) => {
      const { powers, ignoredPowers } = await accepted({ powers: [{ ...CREATE, ...member }] });
      expect([powers, ignoredPowers]).toMatchObject([[], [{ id: 'p1', unknownMembers: Object.keys(member) }]]);
    },
  );

  test('is none that is null or only describes', async () => {
    const members = { name: 'Sell', tmf_description: 'Sells', '@type': 'Power', '@id': 'urn:p', maxAmount: null };
    const { powers, ignoredPowers } = await accepted({ powers: [{ ...CREATE, ...members }] });
    expect(powers).toEqual([{ ...CREATE, id: 'p1', type: 'Domain', domain: ['DOME'], action: ['Create'] }]);
    expect(ignoredPowers).toBeUndefined();
  });

  test('is named by verify, and by a login that needed the power', async () => {
    const text = formatCredentialReport(await issueAndVerify({ powers: limited }), []);
    expect(text).toMatch(/warning +power-member +Power "p1" grants nothing.*"cardinality".*trust\.powerExtensions/);
    expect(text).toMatch(/Powers\n +p2 .*\n\nPowers that grant nothing\n +p1 .*cardinality/);
    const { answer } = await attempt(gateway, { mandate: await mandate({ powers: limited }), client: CLIENTS.seller });
    expect(answer.json.error_description).toMatch(/grants nothing.*cardinality.*trust\.powerExtensions/);
  });

  describe.each(['jwt_vc_json', 'dc+sd-jwt'])('in %s', (format) => {
    test.each(['shop', 'narrow', 'dome'])('keeps its power out of every claim of the client %s', async (id) => {
      const claims = await claimsOf(await mandate({ format, powers: limited }), CLIENTS[id]);
      expect(JSON.stringify(claims)).not.toMatch(/ProductOffering|cardinality/);
      expect([claims.powers, vcPowers(claims)]).toMatchObject([[{ id: 'p2' }], [{ id: 'p2' }]]);
    });
  });

  test('keeps its power out of vc under a second spelling of the list, or in place of the list', async () => {
    const power = { ...CREATE, domain: 'DOME', cardinality: 2 };
    for (const parts of [{ power: [power], powers: [power] }, { power }]) {
      expect(JSON.stringify(await claimsOf(await mandate({ mandate: parts })))).not.toContain('ProductOffering');
    }
  });

  test('cannot be withheld by the holder of an SD-JWT', async () => {
    const disclosable = ['mandate.power.0.cardinality'];
    const { credential } = await mandate({ format: 'dc+sd-jwt', powers: limited, disclosable });
    const verifier = await verifierWith();
    expect((await verifier.verify(credential)).mandate.powers).toMatchObject([{ id: 'p2' }]);
    expect(outcomeOf(await verifier.verify(`${credential.split('~')[0]}~`))).toBe('malformed');
  });
});

describe('a member that trust.powerExtensions names', () => {
  const maxAmount = { value: 10_000, currency: 'EUR' };

  test.each([
    ['maxAmount', 'shop'],
    ['tmf_max_amount', 'shop'],
    ['MaxAmount', 'dome'],
    ['max_amount', 'narrow'],
  ])("is passed on under the operator's spelling, and not in permissions: %s at %s", async (spelling, id) => {
    const claims = await claimsOf(
      await holding({ domain: ['DOME', 'Ports'], [spelling]: maxAmount }, ONBOARD),
      CLIENTS[id],
    );
    expect(claims.powers.map(({ extensions }) => extensions)).toEqual([{ maxAmount }, undefined]);
    expect(vcPowers(claims)[0].maxAmount).toEqual(maxAmount);
    expect(claims.permissions).toEqual(['Domain:DOME:Onboarding:Execute']);
  });

  test('stays after a refresh', async () => {
    const { tokens } = await logIn(gateway, { mandate: await holding({ maxAmount }) });
    const { json } = await refresh(gateway, tokens.refresh_token);
    expect(decode(json.access_token).claims.powers[0].extensions).toEqual({ maxAmount });
  });

  test('is shown in a receipt, which a checker that does not name it refuses', async () => {
    const receipt = await receiptOf(gateway, { mandate: await holding({ maxAmount: '<b>10000</b>' }) });
    const verdict = await checkReceiptFrom(gateway, receipt, { trust: NAMED });
    expect(verdict.mandate.powers[0].extensions).toEqual({ maxAmount: '<b>10000</b>' });
    expect(checkOf(verdict, 'power-extension').result).toBe('warning');
    expect(formatReceiptReport(verdict, [])).toMatch(/Extension +p1 has maxAmount: "<b>10000<\/b>"/);
    expect(receiptPage(verdict)).toMatch(/<bdi>maxAmount: \S+&lt;b&gt;10000/);

    const refused = await checkReceiptFrom(gateway, receipt);
    expect([failureOf(refused), refused.message]).toEqual([
      'power: insufficient_power',
      expect.stringMatching(/"maxAmount".*trust\.powerExtensions/),
    ]);
  });

  test('cannot be a standard member', () =>
    expect(verifierWith({ powerExtensions: ['tmf_action'] })).rejects.toThrow(/is a standard member/));
});

describe('a delegation from a power with another member', () => {
  async function delegate(held, passed, trust) {
    const { person } = await pki();
    const powersOf = (members) => members.map((member) => ({ ...CREATE, ...member }));
    const parent = await mandate({ powers: powersOf(held), mandatee: { serialNumber: person.subject.serialNumber } });
    return issueAndVerify({ parent, signer: person, powers: powersOf(passed) }, trust);
  }

  test.each([
    [[{ maxAmount: { a: 1, b: 2 } }], { max_amount: { b: 2, a: 1 } }],
    [[{}], { maxAmount: 5 }],
    [[{ maxAmount: 5 }, {}], {}],
  ])('from %j may grant %j', async (held, passed) => {
    expect((await delegate(held, [passed], NAMED)).mandate.powers).toHaveLength(1);
  });

  test.each([
    [[{ maxAmount: 5 }], {}, /does not repeat the "maxAmount"/],
    [[{ maxAmount: 5 }], { maxAmount: null }, /does not repeat/],
    [[{ maxAmount: 5 }], { maxAmount: 6 }, /does not repeat/],
    [[{ maxAmount: 5 }], { maxAmount: '5' }, /does not repeat/],
    [[{ maxAmount: 5 }, { action: 'Update' }], { action: ['Create', 'Update'] }, /"Create".*does not repeat/],
    [[{ cardinality: 2 }], {}, /grants nothing.*"cardinality"/],
    [[{ cardinality: 2 }], { cardinality: 2, action: 'Delete' }, /no "Domain" power of its parent/],
  ])('from %j may not grant %j', async (held, passed, message) => {
    const verdict = await delegate(held, [passed], NAMED);
    expect(verdict).toMatchObject({ reason: 'power_exceeds_source', message: expect.stringMatching(message) });
  });

  test('that repeats an unknown member loses only that power', async () => {
    const powers = [{ cardinality: 2 }, ONBOARD];
    expect((await delegate(powers, powers)).mandate).toMatchObject({
      powers: [{ id: 'p2' }],
      ignoredPowers: [{ id: 'p1' }],
    });
  });
});

describeWith({ tools: ['redis-server'] }, 'a replica with other powerExtensions', () => {
  const open = closing();

  test('refuses the sessions whose powers it reads otherwise, and no others', async () => {
    const redis = await startRedis();
    await open({ close: redis.stop });
    const start = (powerExtensions) =>
      open(
        testGateway({ issuer: 'https://login.test', store: redis.store, gate: OPEN_GATE, trust: { powerExtensions } }),
      );
    const [first, second] = [await start(['maxAmount']), await start(['description'])];
    const answers = [];
    for (const power of [{ maxAmount: 5 }, { description: 'Up to 5' }, { cardinality: 2 }, {}]) {
      answers.push(await gateSays(second, await logIn(first, { mandate: await holding(power) })));
    }
    expect(answers).toEqual(['401 insufficient_power', '401 insufficient_power', '200', '200']);
  });
});
