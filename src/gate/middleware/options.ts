import { isObject, toArray } from '../../common/json.js';
import type { ConsumeOnce } from '../../tokens/dpop.js';
import type { AuditRecord } from '../audit.js';
import { findRuleIssues, type GateRule, type PowerName } from '../rule.js';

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
  spendOnce?: ConsumeOnce;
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
type OptionCheck = [test: (value: unknown) => boolean, expected: string];

const isNonEmptyString = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
const isNonEmptyStringList = (value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(isNonEmptyString);
const isUrl = (value: unknown): value is string =>
  isNonEmptyString(value) && /^https?:\/\//.test(value) && URL.canParse(value);
const optional = ([test, expected]: OptionCheck): OptionCheck => [
  (value) => value === undefined || test(value),
  expected,
];

const STRING_CHECK: OptionCheck = [isNonEmptyString, 'a string that is not empty'];
const STRING_LIST_CHECK: OptionCheck = [isNonEmptyStringList, 'a list of strings that is not empty'];
const URL_CHECK: OptionCheck = [isUrl, 'an http or https URL'];
const BOOLEAN_CHECK: OptionCheck = [(value) => typeof value === 'boolean', 'true or false'];
const FUNCTION_CHECK: OptionCheck = [(value) => typeof value === 'function', 'a function'];

const POWER_CHECKS = { function: STRING_CHECK, action: STRING_CHECK };
const CONDITION_CHECKS = { participant: optional(BOOLEAN_CHECK), organizationParameter: optional(STRING_CHECK) };

const RULE_CHECKS: Record<keyof GateRule, OptionCheck> = {
  path: STRING_CHECK,
  methods: optional(STRING_LIST_CHECK),
  host: optional(STRING_CHECK),
  power: optional([isObject, 'an object']),
  allow: optional([
    (value) => value === 'authenticated' || value === 'anyone' || value === 'nobody',
    'authenticated, anyone or nobody',
  ]),
  audiences: optional(STRING_LIST_CHECK),
  encodedSlashes: optional(BOOLEAN_CHECK),
  preflights: optional(BOOLEAN_CHECK),
  ...CONDITION_CHECKS,
};

const INTROSPECTION_CHECKS: Record<keyof IntrospectionOptions, OptionCheck> = {
  clientId: STRING_CHECK,
  clientSecret: STRING_CHECK,
  cacheSeconds: optional([(value) => Number.isFinite(value) && (value as number) >= 0, 'a number, 0 or more']),
};

const OPTION_CHECKS: Record<keyof AuthenticateOptions, OptionCheck> = {
  issuer: URL_CHECK,
  audience: [(value) => isNonEmptyStringList(toArray(value)), 'a string or a list of strings'],
  domain: optional(STRING_CHECK),
  organization: optional(STRING_CHECK),
  rules: optional([Array.isArray, 'a list']),
  follow: optional([(value) => value === 'gate' || isObject(value), "'gate' or { clientId, clientSecret }"]),
  gatewayUrl: optional(URL_CHECK),
  origin: optional([(value) => isUrl(value) && new URL(value).origin === value, 'an origin, with no final slash']),
  spendOnce: optional(FUNCTION_CHECK),
  audit: optional(FUNCTION_CHECK),
};

function validateObject(value: unknown, checks: Record<string, OptionCheck>, name: string): void {
  if (!isObject(value)) throw new TypeError(`${name} must be an object`);
  const unknown = Object.keys(value).find((key) => !Object.hasOwn(checks, key));
  if (unknown) throw new TypeError(`${name}.${unknown} is unknown; there are ${Object.keys(checks).join(', ')}`);
  for (const [key, [test, expected]] of Object.entries(checks)) {
    if (!test(value[key])) throw new TypeError(`${name}.${key} must be ${expected}`);
  }
}

export function validateAuthenticateOptions(options: AuthenticateOptions): void {
  validateObject(options, OPTION_CHECKS, 'options');
  if (isObject(options.follow)) validateObject(options.follow, INTROSPECTION_CHECKS, 'options.follow');
  for (const [index, rule] of (options.rules ?? []).entries()) {
    const name = `options.rules[${index}]`;
    validateObject(rule, RULE_CHECKS, name);
    if (rule.power) validateObject(rule.power, POWER_CHECKS, `${name}.power`);
    const [fault] = findRuleIssues(rule);
    if (fault) throw new TypeError(`${[name, ...fault.path].join('.')}: ${fault.message}`);
  }
}

export const validatePowerRequirement = (power: PowerRequirement): void =>
  validateObject(power, { ...POWER_CHECKS, ...CONDITION_CHECKS }, 'power');
