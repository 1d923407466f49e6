/** The gateway's own public URL. Links and cookies are built from this value, never from a request's headers. */
export interface IssuerUrl {
  /** The issuer identifier, exactly as configured. */
  issuer: string;
  origin: string;
  /** The path of the issuer URL without a trailing slash: empty, or for example `/verifier`. */
  basePath: string;
  secure: boolean;
  url(path: string): string;
}

export function parseIssuerUrl(issuer: string): IssuerUrl {
  const { origin, pathname, protocol } = new URL(issuer);
  const basePath = pathname.replace(/\/+$/, '');
  return { issuer, origin, basePath, secure: protocol === 'https:', url: (path) => origin + basePath + path };
}
