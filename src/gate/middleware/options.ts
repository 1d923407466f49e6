import { isObject, listOf } from '../../common/json.js';
import type { SpendOnce } from '../../tokens/dpop.js';
import type { AuditRecord } from '../audit.js';
import { faultsOf, type GateRule, type PowerName } from '../rule.js';

export interface IntrospectionOptions {
  /** A confidential client of the gateway that stands for this API. */
  clientId: string;
  clientSecret: string;
  /** For how long an answer is used again. The default, 0, asks on every request. */
  cacheSeconds?: number;
}

export interface AuthenticateOptions {
  /** The gateway's `issuer`. */
  issuer: string;
  /** This API's resource indicator, or the ids of the clients whose tokens it takes. */
  audience: string | string[];
  /** Matched by `Domain` powers. The default is `DOME`. */
  domain?: string;
  /** Matched by `Organization` powers. */
  organization?: string;
  /** As `gate.rules`, matched against the whole path. Without them, every valid token passes. */
  rules?: GateRule[];
  /** Notices a session's end before its token expires: by introspection, or by putting each request to the gate too. */
  follow?: IntrospectionOptions | 'gate';
  /** Where this process reaches the gateway, if not at the issuer. */
  gatewayUrl?: string;
  /** This API's public origin, which DPoP proofs name. The default is the request's, as Express reads it. */
  origin?: string;
  /** Remembers DPoP proofs for all replicas. The default remembers them in this process. */
  spendOnce?: SpendOnce;
  /** Gets a record of each decision. */
  audit?: (record: AuditRecord) => void;
}

export interface PowerRequirement extends PowerName {
  /** Whether the caller's organisation has to be a listed participant. */
  participant?: boolean;
  /** The route parameter that has to be the caller's organisation id. */
  organizationParameter?: string;
}

// Options often come from JavaScript or the environment, and a misspelt one that was ignored would admit too much.
type Check = [test: (value: unknown) => boolean, expected: string];

const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(isText);
const isUrl = (value: unknown): value is string => isText(value) && /^https?:\/\//.test(value) && URL.canParse(value);
const optional = ([test, expected]: Check): Check => [(value) => value === undefined || test(value), expected];

const TEXT: Check = [isText, 'a string that is not empty'];
const TEXTS: Check = [isTexts, 'a list of strings that is not empty'];
const ADDRESS: Check = [isUrl, 'an http or https URL'];
const FLAG: Check = [(value) => typeof value === 'boolean', 'true or false'];
const FUNCTION: Check = [(value) => typeof value === 'function', 'a function'];

const POWER = { function: TEXT, action: TEXT };
const CONDITIONS = { participant: optional(FLAG), organizationParameter: optional(TEXT) };

const RULE: Record<keyof GateRule, Check> = {
  path: TEXT,
  methods: optional(TEXTS),
  host: optional(TEXT),
  power: optional([isObject, 'an object']),
  allow: optional([
    (value) => value === 'authenticated' || value === 'anyone' || value === 'nobody',
    'authenticated, anyone or nobody',
  ]),
  audiences: optional(TEXTS),
  encodedSlashes: optional(FLAG),
  preflights: optional(FLAG),
  ...CONDITIONS,
};

const INTROSPECTION: Record<keyof IntrospectionOptions, Check> = {
  clientId: TEXT,
  clientSecret: TEXT,
  cacheSeconds: optional([(value) => Number.isFinite(value) && (value as number) >= 0, 'a number, 0 or more']),
};

const OPTIONS: Record<keyof AuthenticateOptions, Check> = {
  issuer: ADDRESS,
  audience: [(value) => isTexts(listOf(value)), 'a string or a list of strings'],
  domain: optional(TEXT),
  organization: optional(TEXT),
  rules: optional([Array.isArray, 'a list']),
  follow: optional([(value) => value === 'gate' || isObject(value), "'gate' or { clientId, clientSecret }"]),
  gatewayUrl: optional(ADDRESS),
  origin: optional([(value) => isUrl(value) && new URL(value).origin === value, 'an origin, with no final slash']),
  spendOnce: optional(FUNCTION),
  audit: optional(FUNCTION),
};

function check(value: unknown, checks: Record<string, Check>, name: string): void {
  if (!isObject(value)) throw new TypeError(`${name} must be an object`);
  const unknown = Object.keys(value).find((key) => !Object.hasOwn(checks, key));
  if (unknown) throw new TypeError(`${name}.${unknown} is unknown; there are ${Object.keys(checks).join(', ')}`);
  for (const [key, [test, expected]] of Object.entries(checks)) {
    if (!test(value[key])) throw new TypeError(`${name}.${key} must be ${expected}`);
  }
}

export function checkOptions(options: AuthenticateOptions): void {
  check(options, OPTIONS, 'options');
  if (isObject(options.follow)) check(options.follow, INTROSPECTION, 'options.follow');
  for (const [index, rule] of (options.rules ?? []).entries()) {
    const name = `options.rules[${index}]`;
    check(rule, RULE, name);
    if (rule.power) check(rule.power, POWER, `${name}.power`);
    const [fault] = faultsOf(rule);
    if (fault) throw new TypeError(`${[name, ...fault.path].join('.')}: ${fault.message}`);
  }
}

export const checkRequirement = (power: PowerRequirement): void => check(power, { ...POWER, ...CONDITIONS }, 'power');
