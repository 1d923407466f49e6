import {
  CREDENTIAL_FORMATS,
  DEFAULT_CREDENTIAL_FORMAT,
  type CredentialFormat,
} from '../../credential/formats/index.js';
import type { PresentationFormatHandler } from './handler.js';
import { jwtVcPresentationHandler } from './jwt-vc.js';
import { sdJwtPresentationHandler } from './sd-jwt.js';

export const PRESENTATION_FORMAT_HANDLERS: Record<CredentialFormat, PresentationFormatHandler> = {
  jwt_vc_json: jwtVcPresentationHandler,
  'dc+sd-jwt': sdJwtPresentationHandler,
};

export const detectPresentationFormat = (presentation: string): CredentialFormat =>
  CREDENTIAL_FORMATS.find((format) => PRESENTATION_FORMAT_HANDLERS[format].matches?.(presentation)) ??
  DEFAULT_CREDENTIAL_FORMAT;
