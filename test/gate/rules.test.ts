import { gateWithoutSitesSchema } from '../../src/config/gate.js';
import { createGatePolicy } from '../../src/gate/policy.js';
import { claimsOf, CREATE, DELETE, ORGANIZATION, power } from './support/callers.js';

/** The reason for a refusal, or the id of the granting power, or "allowed". */
function decider(rules, gate = {}) {
  const policy = createGatePolicy(gateWithoutSitesSchema.parse({ ...gate, rules }));
  return (method, path, { host, headers = {}, participant, ...claims } = {}) => {
    const outcome = policy.decide({ method, path, host, headers }, { claims: claimsOf(claims), participant });
    return outcome.reason ?? outcome.power?.id ?? 'allowed';
  };
}

const OPEN = { path: '/', allow: 'authenticated' };

describe('matching', () => {
  const decide = decider([
    { path: '/catalog/productOffering', methods: ['POST'], power: CREATE },
    { path: '/catalog/productOffering', methods: ['delete'], power: DELETE },
    { path: '/catalog/secret', allow: 'nobody' },
    { path: '/catalog/', methods: ['GET'], allow: 'authenticated' },
    { path: '/catálogo/a b', allow: 'authenticated' },
    { path: '/items/{id}/price', allow: 'authenticated' },
  ]);

  test.each([
    ['POST', '/catalog/productOffering', 'p2'],
    ['POST', '/catalog/productOffering/', 'p2'],
    ['POST', '/catalog/productOffering/urn:ngsi-ld:Offer:1;v=2', 'p2'],
    ['post', '/catalog/productOffering', 'p2'],
    ['DELETE', '/catalog/productOffering/1', 'insufficient_power'],
    ['POST', '/catalog/productOfferingPrice', 'no_matching_rule'],
    ['POST', '/catalog', 'no_matching_rule'],
    ['GET', '/catalogue', 'no_matching_rule'],
    ['GET', '/', 'no_matching_rule'],
    ['GET', '/catalog', 'allowed'],
    ['HEAD', '/catalog/productOffering', 'allowed'],
    ['GET, POST', '/catalog', 'no_matching_rule'],
    ['GET', '/catalog/secret/1', 'denied_by_rule'],
    ['GET', '/catalog/.well-known/a..b/v1.2/100%25%20off/%23tag//x', 'allowed'],
    ['PATCH', '/cat%c3%a1logo/a%20b', 'allowed'],
    ['GET', Buffer.from('/catálogo/a%20b').toString('latin1'), 'allowed'],
    ['GET', '/items/7/price', 'allowed'],
    ['GET', '/items/price', 'no_matching_rule'],
    ['GET', '/items//price', 'path_ambiguous'],
    ['GET', '/items/7;/price', 'no_matching_rule'],
  ])('%s %s: %s', (method, path, expected) => expect(decide(method, path)).toBe(expected));

  test('the first match decides, not the longest', () => {
    expect(decider([OPEN, { path: '/a', power: DELETE }])('GET', '/a')).toBe('allowed');
    expect(
      decider([
        { path: '/', power: DELETE },
        { ...OPEN, path: '/a' },
      ])('GET', '/a'),
    ).toBe('insufficient_power');
  });

  test('with no rules nothing is admitted', () => expect(decider([])('GET', '/')).toBe('no_matching_rule'));
});

describe('a path that a back end could read differently', () => {
  const decide = decider([{ path: '/api/admin', power: DELETE }, OPEN]);
  const admin = { powers: [power('p9', 'ProductOffering', ['Delete'])] };

  test.each([
    ...['/x/../api/admin', '/api/./admin', '/api/..', '/x/%2e%2E/api/admin', '/x/.%2e/api/admin', '/x/..;/api/admin'],
    ...['/x/..;a=b/api', '/x/%2e%2e%3b/api', '/x/%252e%252e/api', '/x/..%20/api', '/x/.../api', '/x/..%3F', '/x/..#'],
    ...['/api\\admin', '/api%5cadmin', '/api%2Fadmin', '/api%252fadmin', '/api%25%32%66admin', '/x;a=%2f/y'],
    ...['/api%c0%afadmin', '/api%u002fadmin', '/api%25u002fadmin', '/api%EF%BC%8Fadmin', '/x/%EF%BC%8E%EF%BC%8E/api'],
    ...['/api/admin%00', '/api/admin%0a', '/api/ad\tmin', '/api/admin x', '/api/%', '/api/%zz', '/%25252525252561'],
    ...['//host/api/admin', 'api/admin', 'http://host/api/admin', '*', ''],
  ])('%j is refused whatever the powers', (path) => expect(decide('GET', path, admin)).toBe('path_ambiguous'));

  test.each([
    ...[
      '/API/Admin',
      '/api//admin',
      '/api/%61dmin',
      '/api/%2561dmin',
      '/api/%41DMIN',
      '/api;x=1/admin',
      '/api/admin;x',
    ],
    ...['/api/admin%3Bx', '/api/;x/admin', '/api/admin.', '/api/admin%20', '/api/%20admin', '/api/admin#x'],
    ...['/api/admin%3Fx', '/api/adm%C4%B1n', '/api/adm%C4%B0n', '/api/%EF%BD%81dmin', '/api/ad%E2%80%8Bmin'],
  ])('%s needs the stricter rule too', (path) => {
    expect(decide('GET', path)).toBe('insufficient_power');
    expect(decide('GET', path, admin)).toBe('p9');
  });

  test.each(['/Public', '/%70ublic', '/public;x', '/public.'])('%s does not reach an earlier, weaker rule', (path) => {
    const rules = [
      { ...OPEN, path: '/public' },
      { path: '/', power: DELETE },
    ];
    expect(decider(rules)('GET', path)).toBe('insufficient_power');
  });

  test('HEAD takes the rule for GET', () => {
    expect(decider([{ path: '/a', methods: ['GET'], power: DELETE }, OPEN])('HEAD', '/a')).toBe('insufficient_power');
  });

  test.each([
    'x-http-method-override',
    'x-http-method',
    'x-method-override',
    'x_http_method_override',
    'x-http-method_override',
    'x_http_method',
    'x_method_override',
    'x.http.method.override',
  ])('%s has to pass as well', (name) => {
    const decide = decider([{ path: '/a', methods: ['DELETE'], power: DELETE }, OPEN]);
    expect(decide('POST', '/a', { headers: { [name]: 'delete' } })).toBe('insufficient_power');
    expect(decide('POST', '/a', { headers: { [name]: 'PUT, DELETE' } })).toBe('insufficient_power');
    expect(decide('DELETE', '/a', { headers: { [name]: 'GET' } })).toBe('insufficient_power');
    expect(decide('POST', '/a', { headers: { [name]: 'PUT' } })).toBe('allowed');
  });
});

describe('hosts', () => {
  const decide = decider([
    { path: '/', host: 'Admin.example.org', power: DELETE },
    { path: '/', host: '*.internal.example.org', power: DELETE },
    { path: '/', host: 'bücher.example', power: DELETE },
    { path: '/', host: '127.0.0.1', power: DELETE },
    { path: '/', host: '[::1]', power: DELETE },
    OPEN,
  ]);

  test.each([
    ...[
      'admin.example.org',
      'ADMIN.example.org:8443',
      'admin.example.org.',
      'admin.example.org.:',
      '0x7f.1',
      '[0::1]:80',
    ],
    ...['a.internal.example.org', 'a.b.internal.example.org', 'xn--bcher-kva.example'],
    ...[
      undefined,
      '',
      'www.example.org, admin.example.org',
      'www.example.org@admin.example.org',
      'admin%2eexample.org',
    ],
  ])('%j gets the stricter rule', (host) => expect(decide('GET', '/', { host })).toBe('insufficient_power'));

  test.each(['www.example.org', 'internal.example.org', 'notadmin.example.org'])('%s does not', (host) => {
    expect(decide('GET', '/', { host })).toBe('allowed');
  });

  test("an unknown host never gets a host's own rule", () => {
    expect(decider([{ ...OPEN, host: 'a.example' }])('GET', '/')).toBe('no_matching_rule');
  });
});

describe('powers', () => {
  const operator = 'VATES-B00000099';
  const holding = (more, gate = { organization: operator }) =>
    decider([{ path: '/', power: CREATE }], gate)('GET', '/', {
      powers: [power('p', 'ProductOffering', ['Create'], more)],
    });

  test.each([
    [{ domain: ['other', 'dome'], function: 'productoffering', action: ['CREATE'] }, 'p'],
    [{ type: 'Organization', domain: [operator.toLowerCase()] }, 'p'],
    [{ type: 'Organization', domain: [`did:elsi:${operator}`] }, 'p'],
    [{ type: 'Organization', domain: ['DOME'] }, 'insufficient_power'],
    [{ type: 'Organization', domain: [ORGANIZATION] }, 'insufficient_power'],
    [{ domain: [operator] }, 'insufficient_power'],
    [{ domain: [] }, 'insufficient_power'],
    [{ domain: ['*'] }, 'insufficient_power'],
    [{ type: 'Project' }, 'insufficient_power'],
    [{ function: 'Onboarding' }, 'insufficient_power'],
    [{ action: ['Update', '*'] }, 'insufficient_power'],
  ])('%j: %s', (more, expected) => expect(holding(more)).toBe(expected));

  test("follow the gate's own domain and organisation", () => {
    expect(holding({}, { domain: 'Other' })).toBe('insufficient_power');
    expect(holding({ type: 'Organization', domain: [operator] }, {})).toBe('insufficient_power');
  });

  test('are not pieced together', () => {
    const powers = [power('a', 'ProductOffering', ['Update']), power('b', 'Certification', ['Create'])];
    expect(decider([{ path: '/', power: CREATE }])('GET', '/', { powers })).toBe('insufficient_power');
  });
});

describe('conditions', () => {
  test.each([
    [true, 'p2'],
    [false, 'organization_not_participant'],
    [undefined, 'organization_not_participant'],
  ])('participant %s: %s', (participant, expected) => {
    expect(decider([{ path: '/', power: CREATE, participant: true }])('GET', '/', { participant })).toBe(expected);
  });

  test.each([
    [`/v1/orgs/${ORGANIZATION}/orders`, 'allowed'],
    ['/v1/orgs/vates%2Db00000017', 'allowed'],
    [`/v1/orgs/did:elsi:${ORGANIZATION}`, 'allowed'],
    ['/v1/orgs/VATES-B00000018', 'organization_mismatch'],
    ['/v1/ORGS/VATES-B00000018', 'organization_mismatch'],
    ['/v1/orgs/VATE%C5%BF-B00000017', 'organization_mismatch'],
    ['/v1/orgs/VATES%252DB00000017', 'organization_mismatch'],
    [`/v1/orgs/${ORGANIZATION};x`, 'organization_mismatch'],
    [`/v1//orgs/VATES-B00000018/${ORGANIZATION}`, 'organization_mismatch'],
    [`/v1/orgs//${ORGANIZATION}`, 'path_ambiguous'],
  ])("the caller's own organisation in %s: %s", (path, expected) => {
    const own = { path: '/{version}/orgs/{org}', organizationParameter: 'org', allow: 'authenticated' };
    expect(decider([own, OPEN])('GET', path)).toBe(expected);
  });

  test("a rule's audiences replace the gate's", () => {
    const decide = decider([{ ...OPEN, path: '/a', audiences: ['a'] }, OPEN], { audiences: ['shop'] });
    expect([decide('GET', '/a'), decide('GET', '/a', { aud: ['b', 'a'] })]).toEqual(['audience_mismatch', 'allowed']);
    expect([decide('GET', '/b'), decide('GET', '/b', { aud: 'a' })]).toEqual(['allowed', 'audience_mismatch']);
  });
});
