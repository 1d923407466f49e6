// What can be asked of the sandbox's issuer, by a test, a form or the command line.
import { z } from 'zod';
import { quote } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { organizationId } from '../mandate/taxonomy.js';
import { FORMATS } from '../presentation/wallet-profiles.js';
import { CASE_NAMES, type CaseName } from './cases.js';

export interface PowerOrder {
  function: string;
  action: string | readonly string[];
  /** `DOME` by default. */
  domain?: string | readonly string[];
  /** `Domain` by default. */
  type?: string;
  /** By default `p1`, `p2` and so on, by its position. */
  id?: string;
}

export interface MandateOrder {
  /** The company's organizationIdentifier; by default `VATES-B00000017`, GoodAir S.L. */
  organization?: string;
  organizationName?: string;
  /** By default Onboarding Execute, and ProductOffering Create and Update. */
  powers?: readonly PowerOrder[];
  /** How the mandate came about, or what is wrong with it; by default `good`. */
  case?: CaseName;
  /** Without it the wallet shows `jwt_vc_json`, or `dc+sd-jwt` where only that is asked for. */
  format?: CredentialFormat;
  /** By default half a year from now. */
  validUntil?: Date;
}

export interface EmployeeOrder extends MandateOrder {
  firstName?: string;
  lastName?: string;
  email?: string;
  employeeId?: string;
}

/** The order cannot be met. The message says what to change. */
export class BadOrder extends Error {
  override readonly name = 'BadOrder';
}

const word = z.string().trim().min(1, 'must not be empty').max(200);
const words = z.preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(word).min(1).max(100));

const order = z.strictObject({
  kind: z.enum(['employee', 'machine']).default('employee'),
  organization: word.transform(organizationId).default('VATES-B00000017'),
  organizationName: word.optional(),
  powers: z
    .array(
      z.strictObject({
        function: word,
        action: words,
        domain: words.default(['DOME']),
        type: word.default('Domain'),
        id: word.optional(),
      }),
    )
    .max(200)
    .prefault([
      { function: 'Onboarding', action: ['Execute'] },
      { function: 'ProductOffering', action: ['Create', 'Update'] },
    ]),
  case: z.enum(CASE_NAMES).default('good'),
  format: z.enum(FORMATS).optional(),
  validUntil: z.coerce.date().optional(),
  firstName: word.optional(),
  lastName: word.optional(),
  email: word.optional(),
  employeeId: word.optional(),
});

export type Order = z.output<typeof order>;

export function readOrder(given: object): Order {
  const { data, error } = order.safeParse(given);
  if (data) return data;
  throw new BadOrder(
    error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('; '),
  );
}

/** Reads `Function:Action,Action`, which `@Domain,Domain` may follow. */
export function readPower(text: string): PowerOrder {
  const [, name, actions, domains] = /^([^:@]+):([^:@]+)(?:@(.+))?$/.exec(text.trim()) ?? [];
  if (!name || !actions) {
    throw new BadOrder(
      `${quote(text)} is no power. Write it as ProductOffering:Create,Update, and @Domain after it for another domain than DOME.`,
    );
  }
  return { function: name, action: actions.split(','), domain: domains?.split(',') };
}

export const writePower = ({ function: name, action, domain }: Order['powers'][number]): string =>
  `${name}:${action.join(',')}${domain.join() === 'DOME' ? '' : `@${domain.join(',')}`}`;
