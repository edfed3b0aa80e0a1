import type { FastifyRequest } from 'fastify'
import { issuerName, OWN_ISSUER } from '../../authentication/issuers.js'
import { takeQueryToken } from '../../authentication/query-token.js'
import {
  type SchemeRequest,
  builtInScheme,
  type BuiltInScheme,
  type Credential,
  type MountedScheme,
  type SchemeHost,
} from '../../authentication/scheme.js'
import { whenSettled, type Awaitable } from '../../async/awaitable.js'
import { isUpgrade } from '../../authentication/upgrade.js'
import {
  admitsTenant,
  issuerAt,
  tenantPrefix,
  trustedIssuers,
} from '../identity-provider/tenants.js'
import { applicationKeys } from './application-keys.js'
import { headerChallenges } from './challenges.js'
import { ownKeys, type Keys } from './keys.js'
import { checkBearerOptions, type Expectations, type JwtBearerOptions } from './options.js'
import { TokenCache } from '../token-cache.js'
import { tokenIssuer, type TokenIssuer } from './tokens.js'
import { invalidToken, verifyToken } from './verifier.js'

/** @internal */
export interface BearerCredential extends Credential {
  readonly token: string
  readonly expiresAt: number
}

/** @internal */
export interface BearerScheme extends MountedScheme {
  readonly tokens: TokenIssuer
  /** Checks a token that arrived in some other way than the `Authorization` header. */
  verify(token: string, ctx: SchemeRequest): Awaitable<BearerCredential>
}

/**
 * Signs callers in by a JWT in the `Authorization` header. A token must have an `exp`. With no key
 * in the options, it uses the application's own @fastify/jwt.
 *
 * @example
 * await app.register(gatehouse, { schemes: { bearer: jwtBearer({ secret, audience: 'orders' }) } })
 * @example
 * const bearer = jwtBearer({ authority: 'https://id.example.com/realms/shop', audience: 'orders' })
 */
export function jwtBearer(options: JwtBearerOptions = {}): BuiltInScheme {
  const expected = checkBearerOptions(options)
  return builtInScheme(async (host) => {
    if (options.authority ?? options.jwksUri) {
      const { publishedKeys } = await import('./published-keys.js')
      return mount(options, expected, publishedKeys(options, expected, host), host)
    }
    const keys =
      (options.secret ?? options.publicKey)
        ? await ownKeys(options)
        : applicationKeys(options, expected, host)
    return mount(options, expected, keys, host)
  })
}

/** Whoever holds a local key can write any `iss`, so the names in a list are all one issuer. */
function issuerOf({ issuer, authority }: JwtBearerOptions): string {
  const names = [issuer ?? (authority === undefined ? [] : issuerAt(authority))]
    .flat()
    .map(issuerName)
  return [...new Set(names)].sort().join(' ') || OWN_ISSUER
}

/** A browser lets a page set no header on a WebSocket or an EventSource. */
function cannotSetHeaders(request: FastifyRequest): boolean {
  if (isUpgrade(request)) return true
  return request.method === 'GET' && /text\/event-stream/i.test(request.headers.accept ?? '')
}

function mount(
  options: JwtBearerOptions,
  expected: Expectations,
  keys: Keys,
  host: SchemeHost,
): BearerScheme {
  const { headerScheme = 'Bearer', claims: mapping, idPrefix, tenants } = options
  const principal = host.principals({ claims: mapping, idPrefix })
  let cache = options.cache === false ? undefined : new TokenCache<BearerCredential>()
  keys.onWithdrawal?.(() => {
    cache &&= new TokenCache()
  })
  const prefix = new RegExp(`^${headerScheme.replaceAll('.', '\\.')}(?: +|$)`, 'i')

  const verifyCached = (
    header: string,
    ctx: SchemeRequest,
  ): Awaitable<BearerCredential> | undefined => {
    const known = cache?.get(header)
    if (known !== undefined) {
      const now = Date.now()
      if (now < known.expiresAt && (keys.isCurrent === undefined || keys.isCurrent(now)))
        return known
    }
    return verifyAnew(header, ctx)
  }

  const verifyAnew = (
    header: string,
    ctx: SchemeRequest,
  ): Awaitable<BearerCredential> | undefined => {
    const start = prefix.exec(header)?.[0].length
    if (start === undefined) return undefined
    const token = header.slice(start)
    return whenSettled(verifyToken(token, keys, expected, ctx), ({ claims, expiresAt }) => {
      const own = tenants
        ? host.principals({ claims: mapping, idPrefix: tenantPrefix(idPrefix, claims) })
        : principal
      const credential = { scheme, user: own(claims), principal: own, expiresAt, token }
      if (keys.cacheable()) cache?.offer(header, credential)
      return credential
    })
  }

  // The tenant is checked after the cache, so that one who is removed is out at once.
  const verifyWithTenant: typeof verifyCached = (header, ctx) => {
    const verified = verifyCached(header, ctx)
    if (verified === undefined) return undefined
    return whenSettled(verified, (credential) =>
      whenSettled(admitsTenant(tenants!, credential.user.claims), (admitted) => {
        if (!admitted) throw invalidToken('The token is from a tenant that is not allowed.')
        return credential
      }),
    )
  }
  const verifyHeader = tenants === undefined ? verifyCached : verifyWithTenant

  const scheme: BearerScheme = {
    name: host.name,
    claims: mapping,
    idPrefix,
    issuer: issuerOf(options),
    issuerNames: expected.issuers && trustedIssuers(expected.issuers, tenants).map(issuerName),
    audiences: expected.audiences,
    security: { type: 'http', scheme: headerScheme.toLowerCase(), bearerFormat: 'JWT' },
    tokens: tokenIssuer(options.tokens, keys, expected, principal, host),
    verify: (token, ctx) => verifyHeader(`${headerScheme} ${token}`, ctx)!,
    authenticate(ctx) {
      const header = ctx.request.headers.authorization
      if (header !== undefined) return verifyHeader(header, ctx)
      const token =
        ctx.authentication.queryToken && cannotSetHeaders(ctx.request)
          ? takeQueryToken(ctx.request)
          : undefined
      if (token === undefined) return undefined
      if (typeof token !== 'string') throw invalidToken('The query has more than one token.')
      return scheme.verify(token, ctx)
    },
    ...headerChallenges(headerScheme),
    ready() {
      keys.ready?.()
      scheme.tokens.ready()
    },
  }
  return scheme
}
