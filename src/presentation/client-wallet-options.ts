import type { KeyObject } from 'node:crypto';
import type { CredentialFormat } from '../credential/verdict.js';
import type { WalletProfileName } from './wallet-profiles.js';
import type { RegistrationCertificate } from './registration-certificate.js';

/** How one client's users present their credential. What is absent is as the gateway's `wallet` has it. */
export interface ClientWalletOptions {
  profiles?: WalletProfileName[];
  crossDevice: boolean;
  formats?: CredentialFormat[];
  linkPrefix?: string;
  certificate?: { der: Buffer }[];
  certificateKey?: { alg: string; privateKey: KeyObject };
  registrationCertificate?: RegistrationCertificate;
}
