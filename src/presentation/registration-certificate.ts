// Parses a relying party's registration certificate (ETSI TS 119 475 §5.2). The gateway does not verify its signature;
// wallets do.
import { z } from 'zod';
import { decodeText } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { parseJws } from '../jws/compact.js';
import { PRESENTATION_FORMAT_HANDLERS } from './formats/index.js';
import type { ClaimPath } from './formats/sd-jwt-claim-paths.js';

const registrationCertClaimPathsSchema = z
  .array(z.object({ path: z.array(z.union([z.string(), z.number(), z.null()])) }))
  .default([]);

const registrationCertPayloadSchema = z.object({
  sub: z.string().optional(),
  intermediary: z.object({ sub: z.string().optional(), id: z.string().optional() }).optional(),
  exp: z.number().optional(),
  credentials: z
    .array(
      z.object({
        format: z.string(),
        meta: z.object({ vct_values: z.array(z.string()).optional() }).optional(),
        claim: registrationCertClaimPathsSchema,
        claims: registrationCertClaimPathsSchema,
      }),
    )
    .default([]),
});

export interface RegistrationCertificate {
  jwt: string;
  typ: unknown;
  /**
   * The organisation that the gateway's access certificate must name: the intermediary if there is one, otherwise the
   * relying party.
   */
  presenter: string | undefined;
  /** When the registration certificate expires, in milliseconds since the epoch. */
  expiresAt: number | undefined;
  credentials: z.infer<typeof registrationCertPayloadSchema>['credentials'];
}

/**
 * Parses a registration certificate file. The JWT may be wrapped over several lines, or be base64url-encoded as ETSI
 * transmits it.
 */
export function readRegistrationCertificate(bytes: Uint8Array): RegistrationCertificate {
  const text = decodeText(bytes).replace(/\s+/g, '');
  const jwt = text.includes('.') ? text : Buffer.from(text, 'base64url').toString().trim();
  const jws = parseJws(jwt, 'The registration certificate');
  const { data, error } = registrationCertPayloadSchema.safeParse(jws.payload);
  if (!data) throw new Error(`its claim ${error.issues[0]?.path.join('.')} is not as ETSI TS 119 475 defines it`);
  const { sub, intermediary, exp, credentials } = data;
  return {
    jwt,
    typ: jws.header.typ,
    presenter: intermediary?.sub ?? intermediary?.id ?? sub,
    expiresAt: exp === undefined ? undefined : exp * 1000,
    credentials,
  };
}

/**
 * Returns the claim paths that the registration certificate allows requesting for a format and any of `types`, or
 * undefined if it has no matching entry.
 */
export function getRegistrationCertClaimPaths(
  { credentials }: RegistrationCertificate,
  format: CredentialFormat,
  types: string[],
): ClaimPath[] | undefined {
  const entries = credentials.filter(
    (entry) => entry.format === format && PRESENTATION_FORMAT_HANDLERS[format].coversRegisteredType(entry.meta, types),
  );
  if (entries.length === 0) return undefined;
  return entries.flatMap((entry) => [...entry.claim, ...entry.claims].map(({ path }) => path));
}

/** True if the requested claim path equals a registered path or is nested below a registered path. */
export const isClaimPathCoveredByRegistration = (registered: ClaimPath[], requested: ClaimPath): boolean =>
  registered.some((path) => path.every((step, index) => step === requested[index]));
