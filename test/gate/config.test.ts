import { gateWithoutSitesSchema } from '../../src/config/gate.js';
import { findGateConfigWarnings } from '../../src/gate/warnings.js';
import { CREATE } from './support/callers.js';

const allow = 'authenticated';
const line = ({ path, message }) => `${path.join('.')}: ${message}`;
const errors = (...rules) => gateWithoutSitesSchema.safeParse({ rules }).error?.issues.map(line) ?? [];
const warnings = (...rules) => findGateConfigWarnings(gateWithoutSitesSchema.parse({ rules })).map(line);

test('without the section, the gate is in DOME and has no rules', () => {
  expect(gateWithoutSitesSchema.parse(undefined)).toEqual({ domain: 'DOME', rules: [] });
});

describe('errors', () => {
  test.each(['a', '/a/*', '/a/:id', '/a//b', '//', '/a/../b', '/a?b', '/a;b', '/a%2Fb', '/a/x{id}'])(
    'the path %s',
    (path) => {
      expect(errors({ path, allow })).toEqual([expect.stringContaining('rules.0.path: must be a plain path')]);
    },
  );

  test.each(['https://a.example', 'a.example:8443', 'a.example/b', '*', 'a.*.example'])('the host %s', (host) => {
    expect(errors({ path: '/', host, allow })).toEqual([expect.stringContaining('rules.0.host: must be a host')]);
  });

  test.each([
    [{ path: '/' }, 'rules.0: needs either power or allow'],
    [{ path: '/', allow, power: CREATE }, 'rules.0: needs either power or allow'],
    [{ path: '/', allow, methods: ['GET', '*'] }, 'rules.0.methods.1: must be one HTTP method'],
    [{ path: '/', allow, methods: [] }, 'rules.0.methods: '],
    [{ path: '/{a}/{a}', allow }, 'rules.0.path: names a parameter twice'],
    [{ path: '/{a}', allow, organizationParameter: 'b' }, 'rules.0.organizationParameter: the path has no {b}'],
    [{ path: '/', allow: 'anyone', participant: true }, 'rules.0.participant: cannot go with allow: anyone'],
    [{ path: '/', allow: 'nobody', preflights: true }, 'rules.0.preflights: cannot go with allow: nobody'],
  ])('%j', (rule, fault) => expect(errors(rule)).toEqual([expect.stringContaining(fault)]));
});

describe('warnings', () => {
  test.each([
    [{ path: '/a' }, { path: '/a/b', methods: ['POST'] }],
    [{ path: '/{x}' }, { path: '/a' }],
    [
      { path: '/a', methods: ['GET'] },
      { path: '/a/', methods: ['HEAD'] },
    ],
    [
      { path: '/', host: '*.example.org' },
      { path: '/a', host: 'API.example.org' },
    ],
  ])('%j hides %j', (first, second) => {
    expect(warnings({ ...first, allow }, { ...second, allow })).toEqual([
      `rules.1: can never match: its requests all go to rules[0] (${first.path}); move it up`,
    ]);
  });

  test('two rules together hide a third', () => {
    const rule = (...methods) => ({ path: '/a', methods, allow });
    expect(warnings(rule('GET'), rule('POST'), rule('GET', 'POST'))).toEqual([
      expect.stringMatching(/^rules.2: .* and /),
    ]);
  });

  test.each([
    [{ path: '/a/b' }, { path: '/a' }],
    [{ path: '/a' }, { path: '/ab' }],
    [{ path: '/a' }, { path: '/{x}' }],
    [{ path: '/a', methods: ['GET'] }, { path: '/a' }],
    [
      { path: '/a', methods: ['GET'] },
      { path: '/a', methods: ['GET', 'PUT'] },
    ],
    [{ path: '/', host: 'a.example' }, { path: '/a' }],
    [
      { path: '/', host: 'a.example' },
      { path: '/a', host: 'b.example' },
    ],
    [{ path: '/A' }, { path: '/a' }],
  ])('%j does not hide %j', (first, second) => expect(warnings({ ...first, allow }, { ...second, allow })).toEqual([]));

  test.each([
    ['ProductOfering', 'Create', /^rules.0.power.function: .*did you mean "ProductOffering"/],
    ['product_offering', 'Create', /^rules.0.power.function: .*did you mean "ProductOffering"/],
    ['ProductOffering', 'Craete', /^rules.0.power.action: .*did you mean "Create"/],
    ['Onboarding', 'Create', /^rules.0.power.action: .*it has Execute/],
  ])('%s %s is nearly in the taxonomy', (name, action, warning) => {
    expect(warnings({ path: '/', power: { function: name, action } })).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ['productoffering', 'CREATE'],
    ['Invoicing', 'Approve'],
    ['constructor', 'Create'],
  ])('%s %s is fine', (name, action) => expect(warnings({ path: '/', power: { function: name, action } })).toEqual([]));

  test('a misspelt method or domain, and an organisation that nothing checks', () => {
    expect(warnings({ path: '/', methods: ['DELET'], allow })).toEqual([expect.stringContaining('mean "DELETE"')]);
    expect(warnings({ path: '/{org}', allow })).toEqual([expect.stringContaining('organizationParameter: org')]);
    expect(findGateConfigWarnings(gateWithoutSitesSchema.parse({ domain: 'DOM' })).map(line)).toEqual([
      'domain: did you mean "DOME"?',
    ]);
  });
});
