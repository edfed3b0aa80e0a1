import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto'
import type { Algorithm, VerifierOptions } from 'fast-jwt'
import { algorithmFamily, withCurveNames } from '../../compat/jwt-algorithms.js'
import { MisuseError } from '../../errors/misuse.js'
import { expectOption } from '../../options/checks.js'
import type { SchemeRequest } from '../../authentication/scheme.js'
import type { Awaitable } from '../../async/awaitable.js'
import type { Claims } from '../../policy/principal/principal.js'
import type { JwtBearerOptions } from './options.js'

/** Checks signatures, and makes them where it can. The claims are checked elsewhere. */
export interface Keys {
  /** Returns the payload. Whatever it throws, but for a `ClientError`, means that the token is bad. */
  verify(token: string, ctx: SchemeRequest): Awaitable<unknown>
  /** Where the keys bring a clock tolerance of their own. */
  toleranceMs?(): number
  /** Whether a verified token may be remembered. */
  cacheable(): boolean
  /** Where keys can change: whether a remembered token can be taken without verifying it again. */
  isCurrent?(now: number): boolean
  /** Where keys can change: `listener` is called as soon as one is known to be gone. */
  onWithdrawal?(listener: () => void): void
  canSign(): boolean
  sign(payload: Claims & { readonly iat: number; readonly exp: number }): string
  ready?(): void
}

const OWNER = 'jwtBearer()'
const CURVES: Readonly<Record<string, string>> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
}

/** A secret, or the halves of a key pair in PEM. */
interface OwnKey {
  readonly verifying: string | Buffer
  readonly signing: string | Buffer | undefined
  readonly fitting: string[]
  readonly key?: KeyObject
}

/** The scheme's own secret or key pair. */
export async function ownKeys(options: JwtBearerOptions): Promise<Keys> {
  const { verifying, signing, fitting, key } = readKey(options)
  const algorithms = options.algorithms?.map(algorithmFamily) ?? fitting
  const fits = algorithms.every((algorithm) => fitting.includes(algorithm))
  expectOption(fits, OWNER, 'algorithms', `among those that fit its key: ${fitting.join(', ')}`)

  const { createSigner, createVerifier } = await import('fast-jwt')
  const verify = createVerifier(signatureOnly(verifying, algorithms, key))
  const signingOptions = { algorithm: algorithms[0] as Algorithm, typ: options.tokenType }
  const sign = signing === undefined ? undefined : createSigner({ key: signing, ...signingOptions })
  return {
    verify: (token): unknown => verify(token),
    cacheable: () => true,
    canSign: () => sign !== undefined,
    sign: (payload) => sign!(payload),
  }
}

/** fast-jwt's options for checking a signature alone. verifier.ts checks the times, for every kind of key alike. */
export function signatureOnly(
  key: string | Buffer,
  algorithms: readonly string[],
  parsed: KeyObject | undefined,
): Partial<VerifierOptions> & { key: string | Buffer } {
  return {
    key,
    algorithms: withCurveNames(algorithms, parsed) as Algorithm[],
    ignoreExpiration: true,
    ignoreNotBefore: true,
  }
}

function readKey({ secret, publicKey, privateKey }: JwtBearerOptions): OwnKey {
  if (secret !== undefined) {
    // Anyone who has a public key could sign with it as a secret.
    expectOption(
      !secret.includes('-----BEGIN'),
      OWNER,
      'secret',
      'random bytes. Give a PEM key as publicKey',
    )
    return { verifying: secret, signing: secret, fitting: ['HS256', 'HS384', 'HS512'] }
  }
  const key = parseKey('publicKey', () => createPublicKey(publicKey!))
  const signing =
    privateKey === undefined
      ? undefined
      : parseKey('privateKey', () => createPrivateKey(privateKey))
  expectOption(
    !signing || createPublicKey(signing).equals(key),
    OWNER,
    'privateKey',
    'the other half of publicKey',
  )
  const fitting = algorithmsFor(key)
  expectOption(
    fitting.length > 0,
    OWNER,
    'publicKey',
    'an RSA key of 2,048 bits or more, or a P-256, P-384, P-521 or EdDSA key',
  )
  return {
    verifying: key.export({ type: 'spki', format: 'pem' }),
    signing: signing?.export({ type: 'pkcs8', format: 'pem' }),
    fitting,
    key,
  }
}

/** The key decides the family of algorithms. A token's header never does. */
export function algorithmsFor({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): string[] {
  if (type === 'rsa')
    return details!.modulusLength! < 2048
      ? []
      : ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512']
  if (type === 'ed25519' || type === 'ed448') return ['EdDSA']
  const algorithm = CURVES[details?.namedCurve ?? '']
  return algorithm ? [algorithm] : []
}

function parseKey(option: string, parse: () => KeyObject): KeyObject {
  try {
    return parse()
  } catch (cause) {
    throw new MisuseError(
      'INVALID_OPTION',
      `The option "${option}" of ${OWNER} must be a key in PEM.`,
      { cause },
    )
  }
}
