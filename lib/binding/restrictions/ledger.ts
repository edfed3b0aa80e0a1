import { RESTRICTED } from '../../compat/schema-libraries/restriction-keywords.js'
import { layersOf, type ObjectShape } from '../schema/shape.js'

// What became of each call of Restricted() in this process. Its label is the value of its keyword.
// Only those that a route has are kept, so a schema that is built for each request leaves nothing here.

/** Stands for both TypeBox packages and for plain JSON Schema, which `addSchema` makes alike. */
export const TYPEBOX = 'typebox'

interface Account {
  /** How many restrictions were made. */
  made: number
  /** The labels of those that a route has. */
  readonly placed: Set<string>
  /** Whether a route has one in an object that keeps undeclared keys. */
  isInOpenObject: boolean
}

interface Ledger {
  /** By library. */
  readonly accounts: Map<string, Account>
  /** Whether typebox 1.x has merged a restricted schema with another. */
  hasMerged: boolean
}

// Global, because a schema may come from another copy of this package.
const LEDGER = Symbol.for('fastify-gatehouse.restriction-ledger')

function ledger(): Ledger {
  const holder = globalThis as { [LEDGER]?: Ledger }
  holder[LEDGER] ??= { accounts: new Map(), hasMerged: false }
  return holder[LEDGER]
}

/** Gives the label of a new restriction, such as "typebox:3". */
export function enter(library: string): string {
  const { accounts } = ledger()
  const account = accounts.get(library) ?? { made: 0, placed: new Set(), isInOpenObject: false }
  accounts.set(library, account)
  account.made++
  return `${library}:${account.made}`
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
    for (const [key, label] of Object.entries(keywords)) {
      if (!key.startsWith(RESTRICTED) || typeof label !== 'string') continue
      const account = ledger().accounts.get(label.slice(0, label.lastIndexOf(':')))
      if (account === undefined) continue
      account.placed.add(label)
      if (rest.length > 0) account.isInOpenObject = true
    }
  }
}

export function wasRestricted(library: string): boolean {
  return ledger().accounts.has(library)
}

/** Whether every restriction that was made with a library is in a route, and only in closed objects. */
export function areAllInClosedObjects(library: string): boolean {
  const account = ledger().accounts.get(library)
  return account === undefined || (account.placed.size === account.made && !account.isInOpenObject)
}
