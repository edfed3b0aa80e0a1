const KEY_LENGTH = 8
const MAX_ENTRIES = 20_000
const MAX_CHARACTERS = 12_000_000
const MARKS = 2 ** 20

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

/**
 * Notes keys, in a bit each. It can mistake a key for one that it holds, about once in a hundred when it is full.
 * A `Set` is exact, but a search in so large a one costs every new token about one percent.
 */
class KeyMarks {
  readonly #bits = new Uint8Array(MARKS / 8)
  size = 0

  has(key: number): boolean {
    const mark = key % MARKS
    return (this.#bits[mark >> 3]! & (1 << (mark & 7))) !== 0
  }

  add(key: number): void {
    const mark = key % MARKS
    this.#bits[mark >> 3]! |= 1 << (mark & 7)
    this.size++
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
  /** The keys of tokens that were offered once, in two generations as well. */
  #offered = new KeyMarks()
  #offeredBefore = new KeyMarks()

  get(token: string): T | undefined {
    const key = keyOf(token)
    const young = this.#young.get(key)
    const entry = young ?? this.#old.get(key)
    if (entry?.token !== token) return undefined
    if (young === undefined) this.set(entry.token, entry.value)
    return entry.value
  }

  /**
   * Remembers a token from its second offer on, and seldom before. Keeping the claims of one that never comes back
   * gives the garbage collector much to do, and pushes out the tokens that are in use.
   */
  offer(token: string, value: T): void {
    const key = keyOf(token)
    if (this.#offered.has(key) || this.#offeredBefore.has(key)) return this.set(token, value)
    if (this.#offered.size * 2 >= MAX_ENTRIES) {
      this.#offeredBefore = this.#offered
      this.#offered = new KeyMarks()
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
