const PERIOD = 30_000;

/** With SHA-1, six digits and 30 seconds, which is all that some apps can do. */
export async function newTotp(issuer: string, label: string, secret?: string) {
  const { TOTP } = await import('otpauth');
  // Apps take a colon for the end of the issuer.
  const totp = new TOTP({ issuer: issuer.replaceAll(':', ' '), label: label.replaceAll(':', ' '), secret });
  return { secret: totp.secret.base32, uri: totp.toString() };
}

/** The time step that `code` is for, if that is now or one step early or late. */
export async function stepOf(code: string, secret: string, now: number): Promise<number | undefined> {
  if (!/^\d{6}$/.test(code)) return undefined;
  const { TOTP } = await import('otpauth');
  const delta = new TOTP({ secret }).validate({ token: code, timestamp: now, window: 1 });
  return delta === null ? undefined : Math.floor(now / PERIOD) + delta;
}

/** Black on white in every colour scheme, as some scanners read nothing else. */
export async function qrCodeOf(uri: string): Promise<string> {
  const { renderSVG } = await import('uqr');
  return renderSVG(uri, { border: 4, pixelSize: 1 });
}
