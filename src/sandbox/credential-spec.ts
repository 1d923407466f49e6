// What can be asked of the sandbox's issuer, by a test, a form or the command line.
import { z } from 'zod';
import { GatewayError } from '../common/errors.js';
import { quote } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import { CASE_NAMES, type CaseName } from './cases.js';
import { SAMPLE_COMPANY, SAMPLE_POWERS } from './sample-mandates.js';

export interface PowerSpec {
  function: string;
  action: string | readonly string[];
  /** `DOME` by default. */
  domain?: string | readonly string[];
  /** `Domain` by default. */
  type?: string;
  /** By default `p1`, `p2` and so on, by its position. */
  id?: string;
}

export interface MandateSpec {
  /** The company's organizationIdentifier; by default `VATES-B00000017`, GoodAir S.L. */
  organization?: string;
  organizationName?: string;
  /** By default Onboarding Execute, and ProductOffering Create and Update. */
  powers?: readonly PowerSpec[];
  /** How the mandate came about, or what is wrong with it; by default `good`. */
  case?: CaseName;
  /** Without it the wallet shows `jwt_vc_json`, or `dc+sd-jwt` where only that is asked for. */
  format?: CredentialFormat;
  /** By default half a year from now. */
  validUntil?: Date;
}

export interface EmployeeSpec extends MandateSpec {
  firstName?: string;
  lastName?: string;
  email?: string;
  employeeId?: string;
}

/** The order cannot be met. The message says what to change. */
export class InvalidCredentialSpec extends GatewayError {
  // Callers of `lear-gateway/testing` may compare `error.name`, so the released name stays.
  override readonly name = 'BadOrder';

  constructor(message: string) {
    super(message, { reason: 'invalid_credential_spec', status: 400 });
  }
}

const shortStringSchema = z.string().trim().min(1, 'must not be empty').max(200);
const shortStringListSchema = z.preprocess(
  (input) => (typeof input === 'string' ? [input] : input),
  z.array(shortStringSchema).min(1).max(100),
);

const credentialSpecSchema = z.strictObject({
  kind: z.enum(['employee', 'machine']).default('employee'),
  organization: shortStringSchema.transform(stripDidElsiPrefix).default(SAMPLE_COMPANY.id),
  organizationName: shortStringSchema.optional(),
  powers: z
    .array(
      z.strictObject({
        function: shortStringSchema,
        action: shortStringListSchema,
        domain: shortStringListSchema.default(['DOME']),
        type: shortStringSchema.default('Domain'),
        id: shortStringSchema.optional(),
      }),
    )
    .max(200)
    .prefault(SAMPLE_POWERS),
  case: z.enum(CASE_NAMES).default('good'),
  format: z.enum(CREDENTIAL_FORMATS).optional(),
  validUntil: z.coerce.date().optional(),
  firstName: shortStringSchema.optional(),
  lastName: shortStringSchema.optional(),
  email: shortStringSchema.optional(),
  employeeId: shortStringSchema.optional(),
});

export type CredentialSpec = z.output<typeof credentialSpecSchema>;

export function parseCredentialSpec(input: object): CredentialSpec {
  const { data, error } = credentialSpecSchema.safeParse(input);
  if (data) return data;
  throw new InvalidCredentialSpec(
    error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('; '),
  );
}

/** Reads `Function:Action,Action`, which `@Domain,Domain` may follow. */
export function parsePowerSpec(text: string): PowerSpec {
  const [, name, actions, domains] = /^([^:@]+):([^:@]+)(?:@(.+))?$/.exec(text.trim()) ?? [];
  if (!name || !actions) {
    throw new InvalidCredentialSpec(
      `${quote(text)} is no power. Write it as ProductOffering:Create,Update, and @Domain after it for another domain than DOME.`,
    );
  }
  return { function: name, action: actions.split(','), domain: domains?.split(',') };
}

export const formatPowerSpec = ({ function: name, action, domain }: CredentialSpec['powers'][number]): string =>
  `${name}:${action.join(',')}${domain.join() === 'DOME' ? '' : `@${domain.join(',')}`}`;
