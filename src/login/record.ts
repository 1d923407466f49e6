import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import { REASONS } from '../common/refusal.js';
import { WALLET_PROFILE_NAMES } from '../presentation/wallet-profiles.js';
import { clientPolicySchema } from '../session/client-policy.js';
import { authorizationCodeParamsSchema } from '../tokens/authorization-codes.js';
import { authenticationResultSchema, hasPowerExtensions } from '../session/record.js';
import { pendingLoginReservationSchema } from '../quota/quota.js';

/**
 * The validated authorization request. Client settings are copied in, so that reloading the clients does not affect
 * pending logins.
 */
const loginRequestSchema = z.object({
  authorization: authorizationCodeParamsSchema,
  state: z.string().optional(),
  /** True if the client requested `response_mode=form_post`. */
  formPost: z.boolean().optional(),
  appName: z.string(),
  /** The host name at which the browser started the login, if it differs from the issuer's. */
  beganAt: z.string().optional(),
  uiLocales: z.string().optional(),
  /** The `sub` of the request's `id_token_hint`. Only this user may complete the login. */
  expectedSubject: z.string().optional(),
  /** For an approval request: the organization in the `id_token_hint`, which the presented credential must match. */
  expectedOrganization: z.string().optional(),
  /** Whether an approval's details go to SD-JWT wallets as `transaction_data`. */
  transactionData: z.boolean().optional(),
  /** The client's policy for credentials, as it was when the login started. */
  terms: clientPolicySchema,
  profiles: z.array(z.enum(WALLET_PROFILE_NAMES)),
  crossDevice: z.boolean(),
  signOnGroup: z.string().optional(),
});

/**
 * One attempt at a login, shown as one QR code. All of its presentation requests derive from `seed`, and a wallet's
 * response to any of them closes them all.
 */
const loginAttemptSchema = z.object({ seed: z.string(), keyId: z.string(), expiresAt: z.number() });

const loginOutcomeSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('accepted'),
    /** The verified identity and powers from which the session is created. */
    admission: authenticationResultSchema,
    /** The receipt's payload, if the login produces a receipt. */
    receipt: z.record(z.string(), z.unknown()).optional(),
    /**
     * For same-device logins: the hash of the OpenID4VP `response_code` that the browser must present to finish the
     * login.
     */
    responseCode: z.string().optional(),
    profile: z.enum(WALLET_PROFILE_NAMES).optional(),
  }),
  z.object({
    kind: z.literal('refused'),
    reason: z.enum([...REASONS, 'wallet_declined', 'wallet_error', 'wallet_clock', 'organization_share_full']),
    /**
     * True if the wallet's redirect was opened in a different browser. This is a separate flag because version 1 of the
     * record accepts no new `reason` values.
     */
    elsewhere: z.boolean().optional(),
    detail: z.string(),
    reference: z.string(),
  }),
]);

const loginRecordSchema = loginRequestSchema.extend({
  /** The hash of the login cookie's secret, which identifies the browser that started the login. */
  browser: z.string(),
  expiresAt: z.number(),
  attempt: loginAttemptSchema,
  outcome: loginOutcomeSchema.optional(),
  /** The login's reservation in the quota for pending logins. Absent if the login was stored without being counted. */
  place: pendingLoginReservationSchema.optional(),
});

export type LoginRequest = z.infer<typeof loginRequestSchema>;
export type LoginAttempt = z.infer<typeof loginAttemptSchema>;
export type LoginOutcome = z.infer<typeof loginOutcomeSchema>;
export type LoginRecord = z.infer<typeof loginRecordSchema>;

/**
 * True for an approval, or a login with the scope `receipt`. Both need a fresh wallet presentation, so no existing
 * session is reused.
 */
export const loginProducesReceipt = ({ authorization: { approval, scope } }: LoginRequest): boolean =>
  approval !== undefined || scope.includes('receipt');

/** True if a replica that supports only version 1 of the login record would finish this login incorrectly. */
const needsRecordVersion2 = ({ formPost, terms: clientPolicy }: LoginRequest): boolean =>
  clientPolicy.subject === 'member' || formPost === true;

/**
 * True if a replica that supports only version 2 of the login record would drop a required power's type or a granted
 * power's extensions.
 */
const needsRecordVersion3 = ({ terms: clientPolicy, outcome }: LoginRecord): boolean =>
  clientPolicy.requires.powers.some(({ type }) => type !== undefined) ||
  (outcome?.kind === 'accepted' && hasPowerExtensions(outcome.admission));

export const loginRecordFormat = createVersionedRecordCodec(loginRecordSchema, (record) => {
  if (needsRecordVersion3(record)) return 3;
  return needsRecordVersion2(record) || loginProducesReceipt(record) ? 2 : 1;
});
