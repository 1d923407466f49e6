/**
 * Where the gateway itself is published. URLs and cookies are built on it, never on a request's headers. One of
 * `gate.sites` is something else: a `ProtectedSite`.
 */
export interface IssuerUrl {
  /** Exactly as configured. */
  issuer: string;
  origin: string;
  /** Empty, or like `/verifier`. */
  basePath: string;
  secure: boolean;
  url(path: string): string;
}

export function parseIssuerUrl(issuer: string): IssuerUrl {
  const { origin, pathname, protocol } = new URL(issuer);
  const basePath = pathname.replace(/\/+$/, '');
  return { issuer, origin, basePath, secure: protocol === 'https:', url: (path) => origin + basePath + path };
}
