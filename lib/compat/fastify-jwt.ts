import type { JWT } from '@fastify/jwt'
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../options/checks.js'

type Payload = Readonly<Record<string, unknown>>

/** Codes by which get-jwks, the usual secret function, says that a token names no key of ours. */
const UNKNOWN_KEY = ['JWK_NOT_FOUND', 'DOMAIN_NOT_ALLOWED']

/** Verifies with the application's registration, with its `trusted` callback and secret function. */
export async function verifyAsApplication(
  jwt: JWT,
  request: FastifyRequest,
  token: string,
  overrides: object,
): Promise<unknown> {
  // It writes its result to `request.user`, which is not ours, so it gets a view of the request.
  const view = Object.create(request) as FastifyRequest
  await view.jwtVerify({ verify: { ...overrides, extractToken: () => token }, decode: {} } as never)
  // Its own result has been through the application's `formatUser`.
  return jwt.decode(token, { complete: false })
}

/** Whether an error from verifying blames the token. Any other comes from the application's code. */
export function blamesToken(error: unknown): boolean {
  if (!isRecord(error)) return false
  const { code, statusCode } = error
  if (statusCode === 401) return true
  if (typeof code !== 'string' || code === 'FAST_JWT_INVALID_OPTION') return false
  return /^FA?ST_JWT_/.test(code) || UNKNOWN_KEY.includes(code)
}

/** The registration's `verify.clockTolerance`, which is in milliseconds. */
export function clockToleranceOf(jwt: JWT): number {
  return jwt.options.verify.clockTolerance ?? 0
}

/**
 * Signs the payload as it is. The registration's `sign` options win over a payload, and cannot be
 * unset for one call, so each is overridden with the payload's own value.
 */
export function signExactly(
  jwt: JWT,
  payload: Payload & { readonly iat: number; readonly exp: number },
  typ: string | undefined,
): unknown {
  const registered = jwt.options.sign as Payload
  const { iat, exp, nbf } = payload
  const overrides: Record<string, unknown> = { noTimestamp: false, expiresIn: exp - iat }
  if (registered.notBefore !== undefined)
    overrides.notBefore = typeof nbf === 'number' ? Math.max(0, nbf - iat) : 0
  for (const claim of ['sub', 'iss', 'aud', 'jti', 'nonce']) {
    const value = payload[claim]
    if (registered[claim] === undefined || value === undefined) continue
    overrides[claim] = typeof value === 'number' ? String(value) : value
  }
  // A fixed subject would become the id of a user who has none.
  if (registered.sub !== undefined) overrides.sub ??= ''
  if (typ !== undefined) overrides.header = { ...(registered.header as object), typ }
  return jwt.sign(payload, overrides)
}
