// The package's public API. The Express middleware is a separate entry point, `lear-gateway/express`, which does not
// load this module.
export {
  createMachineClient,
  MachineLoginError,
  type MachineClient,
  type MachineClientOptions,
} from './client/machine.js';
export type { Approval } from './approval/details.js';
export { REASONS, type Reason } from './common/refusal.js';
export type { Log } from './telemetry/telemetry.js';
export { ConfigError, type Finding } from './config/finding.js';
export { loadConfig, parseConfig } from './config/index.js';
export type { Config, Settings } from './config/schema.js';
export type { Accepted, Check, Refused, Verdict, VerifiedMandate } from './credential/verdict.js';
export type { IgnoredPower, Mandatee, Organization, Power } from './mandate/model.js';
export { receiptPage } from './pages/receipt.js';
export type {
  ReceiptReason,
  ReceiptSource,
  ReceiptTime,
  ReceiptVerdict,
  RefusedReceipt,
  ValidReceipt,
} from './receipt/verdict.js';
export { checkReceipt, type ReceiptOptions } from './receipts.js';
export type { SessionClaims } from './session/caller.js';
export { startGateway, type RunningGateway, type StartOptions } from './start.js';
export * from './verifier.js';
