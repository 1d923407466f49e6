import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import fc from 'fast-check';
import { gateWithoutSitesSchema } from '../../src/config/gate.js';
import { parseUnambiguousUrlPath } from '../../src/gate/path.js';
import { createGatePolicy } from '../../src/gate/policy.js';
import { fuzz } from '../support/fuzz.js';
import { claimsOf, power } from './support/callers.js';

// What one proxy, container or router or another does to a path. A back end is any sequence of them.
const HABITS = [
  (path) => unescape(path),
  (path) => path.toLowerCase(),
  (path) => path.normalize('NFKC'),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => path.replace(/;.*/, ''),
  (path) => path.replace(/[?#].*/, ''),
  (path) => path.replace(/\/+/g, '/'),
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/[. ]+(?=\/|$)/g, ''),
  (path) => posix.normalize(path),
  (path) => (URL.canParse(path, 'http://api') ? new URL(path, 'http://api').pathname : path),
];

const NAMES = ['a', 'b', 'c'];
const ODD = [
  'A',
  '%61',
  '%42',
  '%2561',
  '%EF%BD%82',
  'a;x',
  'b%3B',
  'a.',
  'b%20',
  'a%3F',
  'b#',
  '',
  ';x',
  '%20',
  '%3F',
];
const HOSTILE = ['.', '..', '%2e%2e', '..;', '%252e%252e', 'a%2Fb', 'a\\b', 'a%255cb', '..%20'];

const join = (segments) => `/${segments.join('/')}`;
const name = fc.constantFrom(...NAMES);
const plainPath = fc.array(name, { maxLength: 4 }).map(join);
const oddPath = fc
  .array(fc.oneof(name, name, name, fc.constantFrom(...ODD), fc.constantFrom(...ODD, ...HOSTILE)), { maxLength: 4 })
  .map(join);
const method = fc.constantFrom('GET', 'POST');

// Each rule needs a power of its own, which the caller may or may not hold.
const ruleSets = fc
  .array(
    fc.record({
      segments: fc.array(fc.constantFrom('a', 'b', '{}'), { maxLength: 3 }),
      only: fc.option(method),
      held: fc.constantFrom(true, true, false),
    }),
    { minLength: 1, maxLength: 6 },
  )
  .chain((rules) => fc.constantFrom(rules, [...rules, { segments: [], only: null, held: true }]));

function gateAdmits(rules, method, path) {
  const configured = rules.map(({ segments, only }, index) => ({
    path: join(segments.map((segment, at) => (segment === '{}' ? `{p${at}}` : segment))),
    methods: only ? [only] : undefined,
    power: { function: 'F', action: `A${index}` },
  }));
  const powers = rules.flatMap(({ held }, index) => (held ? [power(`p${index}`, 'F', [`A${index}`])] : []));
  const policy = createGatePolicy(gateWithoutSitesSchema.parse({ rules: configured }));
  return policy.decide({ method, path, headers: {} }, { claims: claimsOf({ powers }) }).status === 200;
}

/** The rules applied in the simplest way, to a path that has been read already. */
function plainlyAdmits(rules, method, path) {
  const given = path.split('/').slice(1);
  const matches = ({ segments, only }) =>
    (!only || only === method) &&
    segments.every((segment, at) => (segment === '{}' ? given[at] : segment === given[at]));
  return rules.find(matches)?.held === true;
}

test('fuzz: a plain path gets the first rule that matches it', () => {
  const property = fc.property(ruleSets, method, plainPath, (rules, method, path) => {
    expect(gateAdmits(rules, method, path)).toBe(plainlyAdmits(rules, method, path));
  });
  fc.assert(property, fuzz(1000));
});

test('fuzz: what the gate admits, the rules admit however a back end reads it', () => {
  const backEnds = fc.array(fc.array(fc.constantFrom(...HABITS), { maxLength: 5 }), { minLength: 10, maxLength: 10 });
  let admitted = 0;
  const property = fc.property(ruleSets, method, oddPath, backEnds, (rules, method, path, backEnds) => {
    if (!gateAdmits(rules, method, path)) return;
    admitted++;
    const readings = backEnds.map((habits) => habits.reduce((read, habit) => habit(read), path));
    expect(readings.filter((reading) => !plainlyAdmits(rules, method, reading))).toEqual([]);
  });
  fc.assert(property, fuzz(3000));
  expect(admitted).toBeGreaterThan(500);
});

test('fuzz: any text is refused, or read as segments that hide no separator', () => {
  const pieces = [...'/%.;\\ aA25eEfFcC#?\0\xc3\xa9\xff€', '%25', '%2e', '%2f', '%EF%BC%85', '%CC%81'];
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...pieces) }));
  const property = fc.property(text, (rest) => {
    for (const { exact, normalized: loose } of parseUnambiguousUrlPath(`/${rest}`) ?? []) {
      expect(loose).not.toMatch(/[/\\;?#\p{Cc}]|^\.+$|%[\da-f]{2}/u);
      expect(decodeURIComponent(exact)).not.toMatch(/[/\\]|^\.\.?$/);
    }
  });
  fc.assert(property, fuzz(3000));
});

test('fuzz: the quick way for plain paths reads them as the full way does', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'/aZ0_.~:@,=+-') }), (rest) => {
    expect(parseUnambiguousUrlPath(`/x${rest}/%41`)?.slice(0, -1)).toEqual(
      parseUnambiguousUrlPath(`/x${rest}/A`)?.slice(0, -1),
    );
  });
  fc.assert(property, fuzz(1000));
});
