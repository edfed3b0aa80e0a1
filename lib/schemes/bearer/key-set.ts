import { createPublicKey, type JsonWebKey } from 'node:crypto'
import { createVerifier } from 'fast-jwt'
import type { FastifyBaseLogger } from 'fastify'
import { algorithmFamily } from '../../compat/jwt-algorithms.js'
import { isRecord } from '../../options/checks.js'
import { algorithmsFor, signatureOnly } from './keys.js'
import { ProviderError } from '../identity-provider/client.js'

interface PublishedKey {
  readonly id: unknown
  readonly algorithms: readonly string[]
  /** The one issuer that the key signs for, where Entra's shared key set names it. */
  readonly issuer: unknown
  /** Equal for two keys only if they accept the same tokens. */
  readonly identity: string
  readonly verify: (token: string) => unknown
}

const MAX_KEYS = 100
const REFETCH_PAUSE_MS = 30_000
/** With no key at all nobody gets in, so the provider is asked again sooner. */
const EMPTY_PAUSE_MS = 1000
const REFRESH_AFTER_MS = 5 * 60_000
const WAIT_AFTER_MS = 10 * 60_000

/** A provider's keys as last seen. Requests drive its refreshing, so it needs no timer. */
export class KeySet {
  keys: readonly PublishedKey[] = []
  /** Why the last fetch failed, if it did. */
  failure: unknown = undefined
  onWithdrawal: (() => void) | undefined = undefined
  #pending: Promise<void> | undefined = undefined
  #triedAt = -Infinity
  #refreshAt = -Infinity

  constructor(
    private readonly download: () => Promise<Record<string, unknown>>,
    private readonly algorithms: readonly string[] | undefined,
    private readonly log: FastifyBaseLogger,
  ) {}

  /** Whether the keys can be used without waiting. Ageing ones can, and are refreshed behind the request. */
  isCurrent(now: number): boolean {
    if (now < this.#refreshAt && now >= this.#triedAt) return true
    void this.refresh()
    return this.#sinceTried(now) < WAIT_AFTER_MS
  }

  /** The fetch under way, or a new one, or nothing where the last was too recent. It never rejects. */
  refresh(): Promise<void> | undefined {
    const pause = this.keys.length > 0 ? REFETCH_PAUSE_MS : EMPTY_PAUSE_MS
    if (this.#sinceTried(Date.now()) >= pause) this.#pending ??= this.#fetch()
    return this.#pending
  }

  /** A clock that was set back must not hold off refreshing until it catches up. */
  #sinceTried(now: number): number {
    return now < this.#triedAt ? Infinity : now - this.#triedAt
  }

  async #fetch(): Promise<void> {
    try {
      this.#replace(await this.download())
      this.failure = undefined
    } catch (error) {
      this.failure = error
      this.log.warn({ err: error }, "The provider's keys could not be fetched.")
    }
    this.#triedAt = Date.now()
    this.#refreshAt =
      this.#triedAt + (this.failure === undefined ? REFRESH_AFTER_MS : REFETCH_PAUSE_MS)
    this.#pending = undefined
  }

  #replace({ keys: listed }: Record<string, unknown>): void {
    if (!Array.isArray(listed) || listed.length > MAX_KEYS) {
      throw new ProviderError(`The key set has no list of at most ${MAX_KEYS} "keys".`)
    }
    const before = this.keys
    this.keys = listed.flatMap((jwk) => prepare(jwk, this.algorithms) ?? [])
    if (before.some((old) => !this.keys.some(({ identity }) => identity === old.identity)))
      this.onWithdrawal?.()
    if (this.keys.length === 0)
      throw new ProviderError('The key set has no signing key that this scheme can use.')
  }
}

/** Returns nothing for a key that is not for signatures, is symmetric, is weak or cannot be read. */
function prepare(jwk: unknown, allowed: readonly string[] | undefined): PublishedKey | undefined {
  if (!isRecord(jwk) || (jwk.use ?? 'sig') !== 'sig') return undefined
  if (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify')) return undefined
  try {
    const parsed = createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' })
    const stated = typeof jwk.alg === 'string' ? algorithmFamily(jwk.alg) : jwk.alg
    const algorithms = algorithmsFor(parsed).filter(
      (name) => (stated ?? name) === name && (allowed?.includes(name) ?? true),
    )
    if (algorithms.length === 0) return undefined
    const key = parsed.export({ type: 'spki', format: 'pem' })
    const verify = createVerifier(signatureOnly(key, algorithms, parsed))
    const identity = JSON.stringify([jwk.kid, jwk.issuer, algorithms, key])
    return { id: jwk.kid, issuer: jwk.issuer, algorithms, identity, verify }
  } catch {
    return undefined
  }
}
