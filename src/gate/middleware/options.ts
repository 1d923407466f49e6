import { isObject, toArray } from '../../common/json.js';
import type { ConsumeOnce } from '../../tokens/dpop.js';
import type { AuditRecord } from '../audit.js';
import { findRuleIssues, type GateRule, type PowerName } from '../rule.js';

/** How the middleware calls the gateway's token introspection endpoint (RFC 7662). */
export interface IntrospectionOptions {
  /** The id of the confidential OAuth client that the API uses to call the introspection endpoint. */
  clientId: string;
  clientSecret: string;
  /** How long an introspection response is cached. The default, 0, introspects the token on every request. */
  cacheSeconds?: number;
}

/**
 * The options of the `authenticate` middleware.
 *
 * @example
 * ```ts
 * const options: AuthenticateOptions = {
 *   issuer: 'https://login.example.org',
 *   audience: 'https://api.example.org',
 *   rules: [
 *     { path: '/status', allow: 'anyone' },
 *     { path: '/offers', methods: ['POST'], power: { function: 'ProductOffering', action: 'Create' } },
 *   ],
 * };
 * app.use(authenticate(options));
 * ```
 */
export interface AuthenticateOptions {
  /** The gateway's issuer URL, which must equal the `iss` claim of access tokens. */
  issuer: string;
  /**
   * The accepted `aud` values: the API's resource indicator, or the ids of the clients whose tokens the API accepts.
   */
  audience: string | string[];
  /** The domain that a power of type `Domain` must name to be valid for this API. The default is `DOME`. */
  domain?: string;
  /** The organisation id that a power of type `Organization` must name to be valid for this API. */
  organization?: string;
  /**
   * Access rules in the format of `gate.rules`, matched against the request's full path. Without rules, every valid
   * token is accepted.
   */
  rules?: GateRule[];
  /**
   * Detects that a session has ended before its access token expires: by token introspection, or, with `'gate'`, by
   * also sending each request to the gateway's /gate/check.
   */
  follow?: IntrospectionOptions | 'gate';
  /** The base URL at which this process reaches the gateway. The default is `issuer`. */
  gatewayUrl?: string;
  /**
   * The API's public origin, which the `htu` of DPoP proofs must name. The default is the request's origin according to
   * Express.
   */
  origin?: string;
  /** A DPoP replay cache that all replicas of the API share. The default is an in-memory cache in this process. */
  spendOnce?: ConsumeOnce;
  /** Called with an audit record for each access decision. */
  audit?: (record: AuditRecord) => void;
}

/**
 * The power that `requirePower` demands of a caller, with optional conditions on the caller's organisation.
 *
 * @example
 * ```ts
 * const requirement: PowerRequirement = { function: 'ProductOffering', action: 'Delete', organizationParameter: 'org' };
 * app.delete('/organizations/:org/offers/:id', requirePower(requirement), (req, res) => res.sendStatus(204));
 * ```
 */
export interface PowerRequirement extends PowerName {
  /** If true, the caller's organisation must be in the gateway's list of participants. */
  participant?: boolean;
  /** The name of the Express route parameter whose value must equal the caller's organisation id. */
  organizationParameter?: string;
}

// Middleware options are validated at run time, because they often come from JavaScript or the environment, and
// ignoring a misspelt option could allow too many requests.
type OptionValidator = [test: (value: unknown) => boolean, expected: string];

const isNonEmptyString = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
const isNonEmptyStringList = (value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(isNonEmptyString);
const isHttpUrlString = (value: unknown): value is string =>
  isNonEmptyString(value) && /^https?:\/\//.test(value) && URL.canParse(value);
const makeValidatorOptional = ([test, expected]: OptionValidator): OptionValidator => [
  (value) => value === undefined || test(value),
  expected,
];

const NON_EMPTY_STRING_VALIDATOR: OptionValidator = [isNonEmptyString, 'a string that is not empty'];
const STRING_LIST_VALIDATOR: OptionValidator = [isNonEmptyStringList, 'a list of strings that is not empty'];
const HTTP_URL_VALIDATOR: OptionValidator = [isHttpUrlString, 'an http or https URL'];
const BOOLEAN_VALIDATOR: OptionValidator = [(value) => typeof value === 'boolean', 'true or false'];
const FUNCTION_VALIDATOR: OptionValidator = [(value) => typeof value === 'function', 'a function'];

const POWER_FIELD_VALIDATORS = { function: NON_EMPTY_STRING_VALIDATOR, action: NON_EMPTY_STRING_VALIDATOR };
const ORGANIZATION_OPTION_VALIDATORS = {
  participant: makeValidatorOptional(BOOLEAN_VALIDATOR),
  organizationParameter: makeValidatorOptional(NON_EMPTY_STRING_VALIDATOR),
};

const RULE_FIELD_VALIDATORS: Record<keyof GateRule, OptionValidator> = {
  path: NON_EMPTY_STRING_VALIDATOR,
  methods: makeValidatorOptional(STRING_LIST_VALIDATOR),
  host: makeValidatorOptional(NON_EMPTY_STRING_VALIDATOR),
  power: makeValidatorOptional([isObject, 'an object']),
  allow: makeValidatorOptional([
    (value) => value === 'authenticated' || value === 'anyone' || value === 'nobody',
    'authenticated, anyone or nobody',
  ]),
  audiences: makeValidatorOptional(STRING_LIST_VALIDATOR),
  encodedSlashes: makeValidatorOptional(BOOLEAN_VALIDATOR),
  preflights: makeValidatorOptional(BOOLEAN_VALIDATOR),
  ...ORGANIZATION_OPTION_VALIDATORS,
};

const INTROSPECTION_OPTION_VALIDATORS: Record<keyof IntrospectionOptions, OptionValidator> = {
  clientId: NON_EMPTY_STRING_VALIDATOR,
  clientSecret: NON_EMPTY_STRING_VALIDATOR,
  cacheSeconds: makeValidatorOptional([
    (value) => Number.isFinite(value) && (value as number) >= 0,
    'a number, 0 or more',
  ]),
};

const AUTHENTICATE_OPTION_VALIDATORS: Record<keyof AuthenticateOptions, OptionValidator> = {
  issuer: HTTP_URL_VALIDATOR,
  audience: [(value) => isNonEmptyStringList(toArray(value)), 'a string or a list of strings'],
  domain: makeValidatorOptional(NON_EMPTY_STRING_VALIDATOR),
  organization: makeValidatorOptional(NON_EMPTY_STRING_VALIDATOR),
  rules: makeValidatorOptional([Array.isArray, 'a list']),
  follow: makeValidatorOptional([
    (value) => value === 'gate' || isObject(value),
    "'gate' or { clientId, clientSecret }",
  ]),
  gatewayUrl: makeValidatorOptional(HTTP_URL_VALIDATOR),
  origin: makeValidatorOptional([
    (value) => isHttpUrlString(value) && new URL(value).origin === value,
    'an origin, with no final slash',
  ]),
  spendOnce: makeValidatorOptional(FUNCTION_VALIDATOR),
  audit: makeValidatorOptional(FUNCTION_VALIDATOR),
};

function validateOptionsObject(value: unknown, checks: Record<string, OptionValidator>, name: string): void {
  if (!isObject(value)) throw new TypeError(`${name} must be an object`);
  const unknown = Object.keys(value).find((key) => !Object.hasOwn(checks, key));
  if (unknown) throw new TypeError(`${name}.${unknown} is unknown; there are ${Object.keys(checks).join(', ')}`);
  for (const [key, [test, expected]] of Object.entries(checks)) {
    if (!test(value[key])) throw new TypeError(`${name}.${key} must be ${expected}`);
  }
}

export function validateAuthenticateOptions(options: AuthenticateOptions): void {
  validateOptionsObject(options, AUTHENTICATE_OPTION_VALIDATORS, 'options');
  if (isObject(options.follow)) {
    validateOptionsObject(options.follow, INTROSPECTION_OPTION_VALIDATORS, 'options.follow');
  }
  for (const [index, rule] of (options.rules ?? []).entries()) {
    const name = `options.rules[${index}]`;
    validateOptionsObject(rule, RULE_FIELD_VALIDATORS, name);
    if (rule.power) validateOptionsObject(rule.power, POWER_FIELD_VALIDATORS, `${name}.power`);
    const [issue] = findRuleIssues(rule);
    if (issue) throw new TypeError(`${[name, ...issue.path].join('.')}: ${issue.message}`);
  }
}

export const validatePowerRequirement = (power: PowerRequirement): void =>
  validateOptionsObject(power, { ...POWER_FIELD_VALIDATORS, ...ORGANIZATION_OPTION_VALIDATORS }, 'power');
