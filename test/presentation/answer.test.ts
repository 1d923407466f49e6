// The form of a wallet's answer, and what each profile forgives in it.
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt, begin, requestOf } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { newHolder, parametersFor, post, presentation } from '../support/wallet.js';

const PROFILES = ['oid4vp', 'draft', 'dome'];
const clientFor = (profile) => ({ ...SHOP, client_id: profile, wallet: { profiles: [profile] } });
const gateway = gatewayFor(() => testGateway({ clients: PROFILES.map(clientFor) }));

/** The reason for which an answer is refused, or `accepted`. `change` gets the presentation and the usual parameters. */
async function verdictOn(profile, change, { overlay, format } = {}) {
  const request = await requestOf(gateway, await begin(gateway, { client: clientFor(profile) }));
  const presented = presentation(request, await mandate({ format }), overlay);
  const usual = parametersFor(request, presented);
  const { json } = await post(request, { ...usual, ...change(presented, usual) });
  return json.reason ?? 'accepted';
}

const wrapped = (token, alphabet) =>
  Buffer.from(typeof token === 'string' ? token : JSON.stringify(token)).toString(alphabet);

test.each([
  ['a lone string for the query', 'accepted', (jwt) => ({ vp_token: { lear_jwt_vc: jwt } })],
  ['an unknown parameter', 'accepted', () => ({ more: 'of it' })],
  ['two presentations', 'malformed', (jwt) => ({ vp_token: { lear_jwt_vc: [jwt, jwt] } })],
  ['an object for a presentation', 'malformed', () => ({ vp_token: { lear_jwt_vc: [{}] } })],
  ['the id of no query', 'malformed', (jwt) => ({ vp_token: { other: [jwt] } })],
  ["the other format's id", 'malformed', (jwt) => ({ vp_token: { lear_sd_jwt: [jwt] } })],
  ['broken JSON', 'malformed', () => ({ vp_token: '{"a":' })],
  ['deep JSON', 'too_large', () => ({ vp_token: '['.repeat(20_000) + ']'.repeat(20_000) })],
  ['no vp_token', 'malformed', () => ({ vp_token: undefined })],
  ['no state', 'nonce_mismatch', () => ({ state: undefined })],
  ['another state', 'nonce_mismatch', () => ({ state: 'other' })],
  [
    'an error and another state',
    'nonce_mismatch',
    () => ({ vp_token: undefined, error: 'access_denied', state: 'other' }),
  ],
  ['two states', 'malformed', (_, { state }) => ({ state: [state, state] })],
])('an answer with %s: %s', async (_, verdict, change) => expect(await verdictOn('oid4vp', change)).toBe(verdict));

test.each([
  ['two presentations', (jwt) => ({ lear_jwt_vc: [jwt, jwt] }), /holds 2 presentations/],
  ['a word, which only looks like base64', () => 'none', /^(?!.*base64)/],
])('the refusal of a vp_token with %s says what is wrong', async (_, token, words) => {
  const request = await requestOf(gateway, await begin(gateway, { client: clientFor('oid4vp') }));
  const presented = presentation(request, await mandate());
  const { json } = await post(request, { ...parametersFor(request, presented), vp_token: token(presented) });
  expect(json).toMatchObject({ reason: 'malformed', error_description: expect.stringMatching(words) });
});

describe("each of DOME's leniencies holds in its profile alone", () => {
  test.each(
    [
      ['base64', 'malformed', (_, usual) => ({ vp_token: wrapped(usual.vp_token, 'base64') })],
      ['base64url', 'malformed', (_, usual) => ({ vp_token: wrapped(usual.vp_token, 'base64url') })],
      [
        'the audience of no verifier',
        'audience_mismatch',
        () => ({}),
        { claims: { aud: 'https://self-issued.me/v2' } },
      ],
      ['an iss that is not the key', 'holder_mismatch', () => ({}), { claims: { iss: newHolder().did } }],
    ].map(([name, reason, change, overlay]) => ({ name, reason, change, overlay })),
  )('$name', async ({ reason, change, overlay }) => {
    const verdicts = await Promise.all(PROFILES.map((profile) => verdictOn(profile, change, { overlay })));
    expect(verdicts).toEqual([reason, reason, 'accepted']);
  });

  test('a presentation that is not keyed by query', async () => {
    const bare = (jwt) => ({ vp_token: jwt });
    expect([await verdictOn('oid4vp', bare), await verdictOn('dome', bare)]).toEqual(['malformed', 'accepted']);
  });

  test("and one profile's request cannot be answered at another's address", async () => {
    const request = await requestOf(gateway, await begin(gateway, { client: clientFor('oid4vp') }));
    const state = `${request.state.slice(0, 22)}6${request.state.slice(23)}`;
    const moved = { ...request, state, response_uri: request.response_uri.replace(request.state, state) };
    const { json } = await post(moved, parametersFor(moved, presentation(moved, await mandate())));
    expect(json.reason).toBe('nonce_mismatch');
  });
});

describe('in the draft profile', () => {
  const submitting = (entry) => (_, usual) => {
    const submission = JSON.parse(usual.presentation_submission);
    return {
      presentation_submission: JSON.stringify({
        ...submission,
        descriptor_map: [{ ...submission.descriptor_map[0], ...entry }],
      }),
    };
  };

  test.each([
    { path_nested: { path: '$.verifiableCredential' } },
    { path: '$.vp_token[0]' },
    { path: '$[?(process.exit(1))]' },
  ])("the submission's paths make no difference: %j", async (entry) => {
    expect(await verdictOn('draft', submitting(entry))).toBe('accepted');
  });

  test.each([
    ['a list of one', 'accepted', (jwt) => ({ vp_token: [jwt] })],
    ['no submission', 'malformed', () => ({ presentation_submission: undefined })],
    ["another definition's submission", 'malformed', () => ({ presentation_submission: '{"definition_id":"x"}' })],
  ])('an answer with %s: %s', async (_, verdict, change) => expect(await verdictOn('draft', change)).toBe(verdict));

  test('an SD-JWT, which it does not ask for, is refused', async () => {
    expect(await verdictOn('draft', () => ({}), { format: 'dc+sd-jwt' })).toBe('unsupported');
  });

  test.each([
    ['no @context', { vc: { '@context': undefined } }],
    ['a type that is not in a list', { vc: { type: 'LEARCredentialEmployee' } }],
    ['a jti other than its id', { claims: { jti: 'urn:example:other' } }],
    ['an issuer of null', { vc: { issuer: null } }],
    ['a credentialSchema of null', { vc: { credentialSchema: [null] } }],
    ['an embedded JWT proof', { vc: { proof: { type: 'JwtProof2020', jwt: 'a.b.c' } } }],
    ['a member that PEX takes for an SD-JWT', { vc: { compactSdJwtVc: 'a~' } }],
  ])('a valid credential with %s satisfies the definition', async (_, options) => {
    const request = await requestOf(gateway, await begin(gateway, { client: clientFor('draft') }));
    const { status, json } = await post(request, parametersFor(request, presentation(request, await mandate(options))));
    expect([status, json.reason]).toEqual([200, undefined]);
  });

  test('a type that the definition does not name is refused', async () => {
    const request = await requestOf(gateway, await begin(gateway, { client: clientFor('draft') }));
    const held = await mandate({ vc: { type: ['VerifiableCredential', 'learcredential.employee.w3c.9'] } });
    const { json } = await post(request, parametersFor(request, presentation(request, held)));
    expect(json).toMatchObject({
      reason: 'insufficient_power',
      error_description: expect.stringContaining('not asked'),
    });
  });
});

async function answerTo(options) {
  const { status, json } = (await attempt(gateway, options)).answer;
  return `${status} ${json.reason}`;
}

test("DOME's wallets get the status by which they word a refusal", async () => {
  const list = await statusServer({ format: 'token' });
  const suspended = await list.mandate();
  suspended.suspend();
  expect(await answerTo({ client: clientFor('dome'), mandate: suspended }).finally(list.close)).toBe(
    '403 credential_suspended',
  );
  expect(
    await answerTo({ client: clientFor('dome'), mandate: await mandate({ mandate: { mandator: undefined } }) }),
  ).toBe('400 malformed');
});

test("another's key is told from a bad signature by iss, even where iss is otherwise not checked", async () => {
  const stolen = { ...(await mandate()), holder: newHolder() };
  expect(await answerTo({ client: clientFor('dome'), mandate: stolen, header: { kid: undefined } })).toBe(
    '401 holder_mismatch',
  );
});

test('a kid with a DID that names no key is not the holder', async () => {
  expect(await answerTo({ client: clientFor('oid4vp'), header: { kid: 'did:example:ana#key' } })).toBe(
    '400 holder_mismatch',
  );
});
