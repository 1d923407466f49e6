import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import { REASONS } from '../common/refusal.js';
import { WALLET_PROFILE_NAMES } from '../presentation/wallet-profiles.js';
import { clientPolicySchema } from '../session/client-policy.js';
import { authorizationParamsSchema } from '../tokens/authorization-codes.js';
import { authenticationResultSchema, hasExtensions } from '../session/record.js';
import { reservationSchema } from '../quota/pending-quota.js';

/** What the app asked for. It is copied from the client's settings, so reloading those disturbs no login. */
const loginRequestSchema = z.object({
  authorization: authorizationParamsSchema,
  state: z.string().optional(),
  /** `response_mode=form_post`. */
  formPost: z.boolean().optional(),
  appName: z.string(),
  /** The host at which the browser began the login, where that is not the issuer's. */
  beganAt: z.string().optional(),
  uiLocales: z.string().optional(),
  /** The subject that the app's `id_token_hint` named. */
  expectedSubject: z.string().optional(),
  /** For an approval: the organisation that the hint named. */
  expectedOrganization: z.string().optional(),
  /** Whether an approval's details go to SD-JWT wallets as `transaction_data`. */
  transactionData: z.boolean().optional(),
  terms: clientPolicySchema,
  profiles: z.array(z.enum(WALLET_PROFILE_NAMES)),
  crossDevice: z.boolean(),
  signOnGroup: z.string().optional(),
});

/** One showing of the code. All its requests derive from the seed, and end when any of them is answered. */
const loginAttemptSchema = z.object({ seed: z.string(), keyId: z.string(), expiresAt: z.number() });

const loginOutcomeSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('accepted'),
    admission: authenticationResultSchema,
    /** The payload of its receipt, where it leaves one. */
    receipt: z.record(z.string(), z.unknown()).optional(),
    /** Same-device only: the digest of the code without which the login does not finish. */
    responseCode: z.string().optional(),
    profile: z.enum(WALLET_PROFILE_NAMES).optional(),
  }),
  z.object({
    kind: z.literal('refused'),
    reason: z.enum([...REASONS, 'wallet_declined', 'wallet_error', 'wallet_clock', 'organization_share_full']),
    /** The wallet came back to another browser. It is no `reason`, since version 1 has a closed list of those. */
    elsewhere: z.boolean().optional(),
    detail: z.string(),
    reference: z.string(),
  }),
]);

const loginRecordSchema = loginRequestSchema.extend({
  /** The digest of the cookie of the browser that began the login. */
  browser: z.string(),
  expiresAt: z.number(),
  attempt: loginAttemptSchema,
  outcome: loginOutcomeSchema.optional(),
  /** Absent from a login that was written without being counted. */
  place: reservationSchema.optional(),
});

export type LoginRequest = z.infer<typeof loginRequestSchema>;
export type LoginAttempt = z.infer<typeof loginAttemptSchema>;
export type LoginOutcome = z.infer<typeof loginOutcomeSchema>;
export type LoginRecord = z.infer<typeof loginRecordSchema>;

/** An approval, or a login with the scope `receipt`. No session can stand in for the wallet's answer to either. */
export const producesReceipt = ({ authorization: { approval, scope } }: LoginRequest): boolean =>
  approval !== undefined || scope.includes('receipt');

/** Whether a replica that knows only version 1 would finish this login wrongly. */
const needsRecordVersion2 = ({ formPost, terms }: LoginRequest): boolean =>
  terms.subject === 'member' || formPost === true;

/** Whether one that knows only version 2 would drop a required power's type, or a granted power's extensions. */
const needsVersion3 = ({ terms, outcome: answered }: LoginRecord): boolean =>
  terms.requires.powers.some(({ type }) => type !== undefined) ||
  (answered?.kind === 'accepted' && hasExtensions(answered.admission));

export const loginRecordFormat = createRecordFormat(loginRecordSchema, (record) => {
  if (needsVersion3(record)) return 3;
  return needsRecordVersion2(record) || producesReceipt(record) ? 2 : 1;
});
