// LEARCredentials of a fictional company, for the sandbox and for tests.
import {
  deepMergeJsonOverrides,
  readParentMandateeAsMandator,
  signMandate,
  type SignMandateOptions,
} from '../issuing/credentials.js';

type MandateOptionWithSampleDefault = 'powers' | 'mandator' | 'mandatee';

/** The options of `signMandate`, with the powers, the mandator and the mandatee made optional for test credentials. */
export type SampleMandateOptions = Omit<SignMandateOptions, MandateOptionWithSampleDefault | 'issuerOrganization'> &
  Partial<Pick<SignMandateOptions, MandateOptionWithSampleDefault>>;

export const SAMPLE_COMPANY = { id: 'VATES-B00000017', name: 'GoodAir S.L.' };

export const SAMPLE_POWERS = [
  { function: 'Onboarding', action: ['Execute'] },
  { function: 'ProductOffering', action: ['Create', 'Update'] },
];
const SAMPLE_MANDATOR = {
  organizationIdentifier: SAMPLE_COMPANY.id,
  organization: SAMPLE_COMPANY.name,
  country: 'ES',
  commonName: 'Ana Ejemplo',
  serialNumber: 'IDCES-99999999R',
  email: 'ana@goodair.example',
};
const SAMPLE_MANDATEES = {
  employee: { firstName: 'Luis', lastName: 'Prueba', email: 'luis@goodair.example' },
  machine: { domain: 'api.goodair.example', ipAddress: '192.0.2.17' },
};

/**
 * Signs a LEARCredential, with fictional values for every option that is left out. The default mandator is GoodAir S.L.,
 * whichever certificate signs. In a delegated credential, the parent credential's mandatee becomes the mandator.
 */
export function issueMandate(options: SampleMandateOptions): string {
  const { signer, kind = 'employee', powers = SAMPLE_POWERS, parent, mandator, mandatee } = options;
  const organization = signer.subject.organizationIdentifier ?? mandator?.organizationIdentifier ?? SAMPLE_COMPANY.id;
  return signMandate({
    ...options,
    issuerOrganization: organization as string,
    powers,
    mandator: deepMergeJsonOverrides(
      SAMPLE_MANDATOR,
      parent === undefined ? undefined : readParentMandateeAsMandator(parent),
      mandator,
    ),
    mandatee: { ...SAMPLE_MANDATEES[kind], ...mandatee },
  });
}
