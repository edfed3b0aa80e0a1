import { isDenial } from '../model/handler.js'
import type { User } from '../principal/principal.js'
import { checkInWords, type Check } from './check.js'
import type { State } from './evaluation.js'
import { lookupsIn } from './outcome.js'

/**
 * An answer with its grounds. They are for the log, not for the client.
 *
 * @example
 * const { allowed, failed, reasons }: Decision = await authorizer.decide(user, 'orders.edit', order)
 */
export interface Decision {
  readonly allowed: boolean
  /** The unmet requirements, in words. */
  readonly failed: string[]
  /** The reasons given to `deny`. */
  readonly reasons: string[]
}

export interface Explanation {
  readonly failed: string[]
  readonly reasons: string[]
  readonly missingScopes: string[]
}

interface Unmet {
  readonly check: Check
  readonly words: string
}

const described = /* @__PURE__ */ new WeakMap<Check, string>()

function wordsOf(check: Check): string {
  if (!described.has(check)) described.set(check, checkInWords(check))
  return described.get(check)!
}

/** Why a check refused. It runs no handler and makes no query. */
export function explainCheck(root: Check, user: User, state: State): Explanation {
  const unmet = unmetIn(root, user, { ...state, recall: true })
  const scopes = unmet.flatMap(({ check: { policy, negated } }) =>
    policy.kind === 'scope' && !negated ? policy.scope : [],
  )
  const results = [...(state.calls?.values() ?? [])].flat().map(({ result }) => result)
  return {
    failed: unmet.length > 0 ? [...new Set(unmet.map(({ words }) => words))] : [checkInWords(root)],
    reasons: results.filter(isDenial).map(String),
    missingScopes: [...new Set(scopes)],
  }
}

/** The requirements that are known to stand in the way, and those that lack a relation. */
function unmetIn(check: Check, user: User, state: State): Unmet[] {
  const outcome = check.run(user, state.resource, state)
  const lookups = lookupsIn([outcome])
  if (outcome !== false && lookups.length === 0) return []
  if (check.members !== undefined) {
    return check.members.flatMap((member) => unmetIn(member, user, state))
  }
  if (lookups.length === 0) return [{ check, words: wordsOf(check) }]
  const notes = lookups.flatMap(({ question: { relation }, key }) => {
    const notLoaded = `the relation "${relation.name}" of ${relation.source.name} is not loaded`
    if (key === undefined) return `${notLoaded}, and "${relation.sourceField}" gives no key for it`
    return state.answers === undefined ? `${notLoaded}. Load it, or set the "database" option` : []
  })
  const note = notes.length > 0 ? `: ${[...new Set(notes)].join('; ')}` : ''
  return [{ check, words: wordsOf(check) + note }]
}
