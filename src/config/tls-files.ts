import { createPrivateKey, X509Certificate } from 'node:crypto';
import { decodeText } from '../common/text.js';
import { exportPrivateKeyPem } from '../jws/key-pair.js';

const DER_SEQUENCE_TAG = 0x30;

/**
 * Converts the certificates in a PEM or DER file to PEM for node:tls. Throws for invalid content, which node:tls would
 * silently ignore.
 */
export function parseTlsCertificates(bytes: Buffer): string[] {
  const isDer = bytes[0] === DER_SEQUENCE_TAG && (bytes[1] ?? 0) > 0x80;
  const blocks = isDer
    ? [bytes]
    : [...decodeText(bytes).matchAll(/-----BEGIN CERTIFICATE-----([^-]*)-----END/g)].map(([, body = '']) =>
        Buffer.from(body, 'base64'),
      );
  if (blocks.length === 0) throw new Error('holds no certificate in PEM or DER');
  return blocks.map((der, index) => {
    try {
      return new X509Certificate(der).toString();
    } catch (cause) {
      throw new Error(`certificate ${index + 1} is damaged`, { cause });
    }
  });
}

export function parseTlsKey(bytes: Buffer): string {
  try {
    return exportPrivateKeyPem(createPrivateKey(decodeText(bytes)));
  } catch (cause) {
    throw new Error('holds no unencrypted private key in PEM', { cause });
  }
}
