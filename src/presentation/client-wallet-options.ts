import type { KeyObject } from 'node:crypto';
import type { CredentialFormat } from '../credential/verdict.js';
import type { WalletProfileName } from './wallet-profiles.js';
import type { RegistrationCertificate } from './registration-certificate.js';

/**
 * One client's overrides for how its users present credentials. An absent member falls back to the gateway's `wallet`
 * settings.
 */
export interface ClientWalletOptions {
  profiles?: WalletProfileName[];
  crossDevice: boolean;
  formats?: CredentialFormat[];
  linkPrefix?: string;
  certificate?: { der: Buffer }[];
  certificateKey?: { alg: string; privateKey: KeyObject };
  registrationCertificate?: RegistrationCertificate;
}
