// Parses what an app asks a user to approve: `authorization_details` (RFC 9396) of the type `lear_approval`.
import { z } from 'zod';
import { parseJson } from '../common/json.js';
import { refusalOrRethrow } from '../common/refusal.js';
import { OAuthError } from '../http/oauth-error.js';
import type { RequiredPower } from '../mandate/requirements.js';
import { equalsIgnoreCase } from '../mandate/taxonomy.js';

export const APPROVAL_TYPE = 'lear_approval';

// `authorization_details` is limited in size because it is copied into the access token, and proxies commonly limit
// headers to 8 KB.
const MAX_AUTHORIZATION_DETAILS_BYTES = 4096;

const approvalTextSchema = (maxLength: number): z.ZodString =>
  z
    .string()
    .max(maxLength)
    // An unpaired surrogate cannot be encoded as UTF-8, so other implementations could not reproduce the approval's
    // hash.
    .regex(/^\P{Surrogate}*$/u, 'is not well-formed Unicode');
const nonBlankTextSchema = (maxLength: number): z.ZodString =>
  approvalTextSchema(maxLength).regex(/\S/, 'must not be blank');

// RFC 9396 §5: reject unknown fields in an approval. Otherwise the user would sign a field that was never displayed.
const approvalSchema = z.strictObject({
  type: z.literal(APPROVAL_TYPE),
  power: z
    .strictObject({
      function: nonBlankTextSchema(100),
      action: z.union([nonBlankTextSchema(100), z.array(nonBlankTextSchema(100)).min(1).max(10)]),
      type: nonBlankTextSchema(100).optional(),
      domain: nonBlankTextSchema(100).optional(),
    })
    // An `Organization` power must name its organisation in `domain`, because these signed details are the only place
    // where a receipt checker can learn it.
    .refine(({ type = '', domain }) => domain !== undefined || !equalsIgnoreCase(type, 'Organization'), {
      path: ['domain'],
      error: 'must name the organisation, since the type is Organization',
    }),
  title: nonBlankTextSchema(200),
  fields: z
    .array(z.strictObject({ label: nonBlankTextSchema(100), value: approvalTextSchema(2000) }))
    .max(40)
    .optional(),
  documents: z
    .array(
      z.strictObject({
        name: nonBlankTextSchema(255),
        sha256: z.string().regex(/^[0-9a-f]{64}$/i, 'must be 64 hex digits'),
      }),
    )
    .max(20)
    .optional(),
});

export const approvalListSchema = z.array(approvalSchema).min(1).max(8);

/**
 * An action that an app asks a user to approve: one entry of `authorization_details` (RFC 9396).
 *
 * @example
 * ```ts
 * const approval: Approval = {
 *   type: 'lear_approval',
 *   power: { function: 'ProductOffering', action: 'Create' },
 *   title: 'Publish the offer "Cloud storage"',
 *   fields: [{ label: 'Price', value: '20 EUR a month' }],
 * };
 * ```
 */
export type Approval = z.infer<typeof approvalSchema>;

export const invalidAuthorizationDetailsError = (description: string): OAuthError =>
  new OAuthError('invalid_authorization_details', description);

/**
 * Parses and validates `authorization_details`, which is a JSON string in a form and an already parsed value in a
 * request object.
 */
export function parseAuthorizationDetails(parameter: unknown): Approval[] {
  let value = parameter;
  try {
    if (typeof parameter === 'string') value = parseJson(parameter, 'authorization_details');
  } catch (error) {
    throw invalidAuthorizationDetailsError(refusalOrRethrow(error).message);
  }
  if (Buffer.byteLength(JSON.stringify(value)) > MAX_AUTHORIZATION_DETAILS_BYTES) {
    throw invalidAuthorizationDetailsError(`authorization_details is over ${MAX_AUTHORIZATION_DETAILS_BYTES} bytes.`);
  }
  const { data, error } = approvalListSchema.safeParse(value);
  if (data) return data;
  const [issue] = error.issues;
  throw invalidAuthorizationDetailsError(
    `${z.core.toDotPath(['authorization_details', ...(issue?.path ?? [])])}: ${issue?.message}.`,
  );
}

export const getPowersRequiredByApprovals = (details: readonly Approval[] = []): RequiredPower[] =>
  details.map(({ power }) => ({ ...power, action: [power.action].flat() }));
