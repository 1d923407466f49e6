// The options with which a test, a form or the command line describes a credential for the sandbox to issue.
import { z } from 'zod';
import { GatewayError } from '../common/errors.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { CREDENTIAL_FORMATS } from '../presentation/wallet-profiles.js';
import { CREDENTIAL_TEST_CASE_NAMES, type CaseName } from './cases.js';
import { SAMPLE_COMPANY, SAMPLE_POWERS } from './sample-mandates.js';

/**
 * One power in the mandate of a sandbox credential.
 *
 * @example
 * ```ts
 * const power: PowerSpec = { function: 'ProductOffering', action: ['Create', 'Update'] };
 * const ana = await sandbox.employee({ powers: [power] });
 * ```
 */
export interface PowerSpec {
  function: string;
  action: string | readonly string[];
  /** The domain or domains in which the power applies. The default is `DOME`. */
  domain?: string | readonly string[];
  /** The power's type. The default is `Domain`. */
  type?: string;
  /** The power's id. The default is `p1` for the first power, `p2` for the second, and so on. */
  id?: string;
}

/**
 * Describes the credential of a sandbox machine, and is the base of `EmployeeSpec`. Every option has a default.
 *
 * @example
 * ```ts
 * const spec: MandateSpec = { organization: 'VATES-B00000025', case: 'expired' };
 * const machine = await sandbox.machine(spec);
 * ```
 */
export interface MandateSpec {
  /** The company's organizationIdentifier. The default is `VATES-B00000017`, the fictional GoodAir S.L. */
  organization?: string;
  organizationName?: string;
  /** The mandate's powers. The default is Onboarding (Execute) and ProductOffering (Create, Update). */
  powers?: readonly PowerSpec[];
  /** The test case: how the mandate was granted, or which defect the credential has. The default is `good`. */
  case?: CaseName;
  /**
   * The credential format. By default the sandbox's wallet presents `jwt_vc_json`, or `dc+sd-jwt` if the verifier's
   * request requires that format.
   */
  format?: CredentialFormat;
  /** When the credential expires. The default is half a year from now. */
  validUntil?: Date;
}

/**
 * Describes the credential of a sandbox employee: the mandate, and the employee's personal details.
 *
 * @example
 * ```ts
 * const spec: EmployeeSpec = { firstName: 'Ana', lastName: 'Ejemplo', email: 'ana@example.org' };
 * const ana = await sandbox.employee(spec);
 * ```
 */
export interface EmployeeSpec extends MandateSpec {
  firstName?: string;
  lastName?: string;
  email?: string;
  employeeId?: string;
}

/** The sandbox cannot issue or change a credential as requested. The message tells the user what to correct. */
export class InvalidCredentialSpec extends GatewayError {
  // Callers of `lear-gateway/testing` may compare `error.name`, so the error keeps the name under which it was
  // released.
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
  case: z.enum(CREDENTIAL_TEST_CASE_NAMES).default('good'),
  format: z.enum(CREDENTIAL_FORMATS).optional(),
  validUntil: z.coerce.date().optional(),
  firstName: shortStringSchema.optional(),
  lastName: shortStringSchema.optional(),
  email: shortStringSchema.optional(),
  employeeId: shortStringSchema.optional(),
});

export type SandboxCredentialSpec = z.output<typeof credentialSpecSchema>;

export function parseCredentialSpec(input: object): SandboxCredentialSpec {
  const { data, error } = credentialSpecSchema.safeParse(input);
  if (data) return data;
  throw new InvalidCredentialSpec(
    error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('; '),
  );
}

/** Parses a power written as `Function:Action,Action`, optionally followed by `@Domain,Domain`. */
export function parsePowerSpec(text: string): PowerSpec {
  const [, name, actions, domains] = /^([^:@]+):([^:@]+)(?:@(.+))?$/.exec(text.trim()) ?? [];
  if (!name || !actions) {
    throw new InvalidCredentialSpec(
      `${quoteUntrustedValue(text)} is no power. Write it as ProductOffering:Create,Update, and @Domain after it for another domain than DOME.`,
    );
  }
  return { function: name, action: actions.split(','), domain: domains?.split(',') };
}

export const formatPowerSpec = ({ function: name, action, domain }: SandboxCredentialSpec['powers'][number]): string =>
  `${name}:${action.join(',')}${domain.join() === 'DOME' ? '' : `@${domain.join(',')}`}`;
