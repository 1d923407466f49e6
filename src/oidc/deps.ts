import type { Outbound } from '../http/outbound.js';
import type { LoginServices, LoginSettings } from '../login/deps.js';
import type { ProfileName } from '../presentation/wallet-profiles.js';
import type { BearerRequest } from '../tokens/bearer.js';
import type { Authenticator, Caller } from '../session/caller.js';
import type { EmailTrust } from '../session/claims/claims.js';
import type { Dpop, SpendAtCharge } from '../tokens/dpop.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { Rechecks } from '../revalidation/session-status-cache.js';
import type { RefreshTokens } from '../tokens/refresh-tokens.js';
import type { Tokens } from '../tokens/token-service.js';
import type { ClientKeys } from './clients/client-keys.js';
import type { NoteTokenSize } from './grants/large-token-warning.js';
import type { PushedRequests } from './endpoints/pushed-request-store.js';
import type { Registry } from './clients/registry.js';

export interface Services extends LoginServices {
  registry: Registry;
  clientKeys: ClientKeys;
  pushedRequests: PushedRequests;
  outbound: Outbound;
  keys: KeyRing;
  tokens: Tokens;
  refreshTokens: RefreshTokens;
  rechecks: Rechecks;
  authenticator: Authenticator;
  callerOf: (request: BearerRequest) => Caller | Promise<Caller>;
  dpop: Dpop;
  spendOnce: SpendAtCharge;
  noteTokenSize: NoteTokenSize;
}

export interface Settings extends LoginSettings {
  accessTokenSeconds: number;
  refreshGraceSeconds: number;
  domeRefreshGraceSeconds: number;
  walletProfiles: ProfileName[];
  transactionData: boolean;
  timestampUrl: string | undefined;
  openToMachines: boolean;
  emailTrust: EmailTrust;
}

/** The services and the settings that an endpoint may touch. */
export type Uses<Service extends keyof Services, Setting extends keyof Settings = never> = Pick<Services, Service> & {
  settings: Pick<Settings, Setting>;
};

/** Everything. Only the code that wires endpoints to routes takes it. */
export type AllParts = Uses<keyof Services, keyof Settings>;
