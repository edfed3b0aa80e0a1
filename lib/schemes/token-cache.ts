const KEY_LENGTH = 8
const MAX_ENTRIES = 20_000
const MAX_CHARACTERS = 12_000_000
/** Over three for each key of a generation, so a search soon meets an empty one. */
const SLOTS = 2 ** 15
const EMPTY = -1

interface Entry<T> {
  readonly token: string
  readonly value: T
}

/** A small integer from the end of the signature, since hashing a whole token costs more than comparing it. */
function keyOf(token: string): number {
  let key = 0
  for (let at = token.length - KEY_LENGTH; at < token.length; at++)
    key = (Math.imul(key, 131) + token.charCodeAt(at)) | 0
  return key & 0x3fffffff
}

/** The keys of one generation. A search in so large a `Set` costs every new token about one percent. */
class OfferedKeys {
  readonly #slots = new Int32Array(SLOTS).fill(EMPTY)
  size = 0

  has(key: number): boolean {
    return this.#slots[this.#slotOf(key)] === key
  }

  add(key: number): void {
    this.#slots[this.#slotOf(key)] = key
    this.size++
  }

  /** The slot that holds the key, or else the empty one where it would go. */
  #slotOf(key: number): number {
    let slot = key % SLOTS
    while (this.#slots[slot] !== key && this.#slots[slot] !== EMPTY) slot = (slot + 1) % SLOTS
    return slot
  }
}

/**
 * Remembers what verified tokens or tickets stood for. Two generations bound it with no bookkeeping on a hit: when the
 * young one is full the old one is dropped, and what is still in use has moved by then.
 */
export class TokenCache<T> {
  #young = new Map<number, Entry<T>>()
  #old = new Map<number, Entry<T>>()
  #characters = 0
  /** The keys of tokens that were offered once, in two generations as well. A cookie scheme never offers one. */
  #offered: OfferedKeys | undefined = undefined
  #offeredBefore: OfferedKeys | undefined = undefined

  get(token: string): T | undefined {
    const key = keyOf(token)
    const young = this.#young.get(key)
    const entry = young ?? this.#old.get(key)
    if (entry?.token !== token) return undefined
    if (young === undefined) this.set(entry.token, entry.value)
    return entry.value
  }

  /**
   * Remembers a token from its second offer on. Keeping the claims of one that never comes back gives the garbage
   * collector much to do, and pushes out the tokens that are in use.
   */
  offer(token: string, value: T): void {
    const key = keyOf(token)
    if (this.#offered?.has(key) || this.#offeredBefore?.has(key)) return this.set(token, value)
    if (this.#offered === undefined || this.#offered.size * 2 >= MAX_ENTRIES) {
      this.#offeredBefore = this.#offered
      this.#offered = new OfferedKeys()
    }
    this.#offered.add(key)
  }

  set(token: string, value: T): void {
    if (this.#young.size * 2 >= MAX_ENTRIES || this.#characters * 2 >= MAX_CHARACTERS) {
      this.#old = this.#young
      this.#young = new Map()
      this.#characters = 0
    }
    this.#young.set(keyOf(token), { token, value })
    this.#characters += token.length
  }
}
