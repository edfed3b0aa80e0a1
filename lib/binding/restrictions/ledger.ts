import { RESTRICTED } from '../../compat/schema-libraries/restriction-keywords.js'
import { layersOf, type ObjectShape } from '../schema/shape.js'

// What became of each call of Restricted() in this process. Its number is the value of its keyword.

/** Stands for both TypeBox packages and for plain JSON Schema, which `addSchema` makes alike. */
export const TYPEBOX = 'typebox'

interface Entry {
  readonly library: string
  /** The most open object in which a route has it. */
  place: 'none' | 'closed' | 'open'
}

interface Ledger {
  readonly entries: Entry[]
  /** Whether typebox 1.x has merged a restricted schema with another. */
  hasMerged: boolean
}

// Global, because a schema may come from another copy of this package.
const LEDGER = Symbol.for('fastify-gatehouse.restriction-ledger')

function ledger(): Ledger {
  const holder = globalThis as { [LEDGER]?: Ledger }
  holder[LEDGER] ??= { entries: [], hasMerged: false }
  return holder[LEDGER]
}

/** Gives the number of a new entry. */
export function enter(library: string): number {
  return ledger().entries.push({ library, place: 'none' }) - 1
}

export function noteMerge(): void {
  ledger().hasMerged = true
}

export function hasMerged(): boolean {
  return ledger().hasMerged
}

/** Notes the restricted properties of an object that a route has. */
export function noteHolder({ properties, rest }: ObjectShape): void {
  for (const { keywords } of properties.flatMap(({ shape }) => layersOf(shape))) {
    for (const [key, number] of Object.entries(keywords)) {
      if (!key.startsWith(RESTRICTED) || typeof number !== 'number') continue
      const entry = ledger().entries[number]
      if (entry && entry.place !== 'open') entry.place = rest.length > 0 ? 'open' : 'closed'
    }
  }
}

/** Where the restrictions that were made with a library are. Empty if there are none. */
export function placesOf(library: string): Set<Entry['place']> {
  const entries = ledger().entries.filter((entry) => entry.library === library)
  return new Set(entries.map(({ place }) => place))
}
