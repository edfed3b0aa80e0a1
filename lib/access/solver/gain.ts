import type { Requirement } from '../format/requirement-schema.js'
import { nestedTestsOf } from '../format/requirement.js'
import type { RoleModel } from '../format/role-model.js'
import type { Scheme } from '../format/schema.js'
import { axiomsOf } from './axioms.js'
import { witnessOf } from './build-witness.js'
import { allFactsOf, choose, factsOfKind, type Choice } from './choice.js'
import { admits } from './confirm.js'
import { NEVER, TooComplex, type Node } from './decision-diagram.js'
import { Encoding, type View } from './encoding.js'
import { unusedName } from './facts.js'
import type { Witness } from './witness.js'

/** One release's rule, and how it sees the caller. */
export interface Side {
  readonly requirement: Requirement
  readonly roles: RoleModel
  readonly signedIn: boolean
}

export interface Gain {
  /** Absent where none could be found. */
  readonly witness?: Witness
  /** Why the gain is not proved, as the end of a sentence. Absent where it is. */
  readonly doubt?: string
}

const MAX_EXAMPLES = 3
const MAX_TRIES = 12

/** Callers whom `after` admits and `before` does not. An empty list means that there are none. */
export function gainsOf(before: Side, after: Side, scheme: Scheme | undefined): Gain[] {
  try {
    return new GainSearch(before, after, scheme).gains()
  } catch (error) {
    // A RangeError is a call stack that is full.
    if (!(error instanceof TooComplex || error instanceof RangeError)) throw error
    return [{ doubt: 'the rules are too complex to compare' }]
  }
}

class GainSearch {
  readonly #encoding: Encoding
  // A gain is proved only if it holds when all code allowed before, and refuses after.
  readonly #lenientBefore: View
  readonly #strictAfter: View

  constructor(
    private readonly before: Side,
    private readonly after: Side,
    private readonly scheme: Scheme | undefined,
  ) {
    this.#encoding = new Encoding(() => roleNamesOf([after, before]))
    this.#lenientBefore = { roles: before.roles, signedIn: before.signedIn, code: true }
    this.#strictAfter = { roles: after.roles, signedIn: after.signedIn, code: false }
  }

  gains(): Gain[] {
    const { diagram, root } = this.#encoding
    const { roles, signedIn } = this.after
    const mayGain = this.#gained(this.before, { roles, signedIn, earlier: this.before.roles })
    if (mayGain === NEVER) return []
    const asksCode = [this.before, this.after].some(({ requirement }) =>
      nestedTestsOf(requirement).some(({ kind }) => kind === 'code'),
    )
    const surelyGains = asksCode ? this.#gained(this.#lenientBefore, this.#strictAfter) : mayGain

    // Axioms take long to find, and an example that the evaluator confirms needs none.
    const quick = root.links.length === 0 ? this.#examples(surelyGains, 'give up') : []
    if (quick.length > 0) return quick

    const axioms = axiomsOf(root)
    const possible = diagram.all([axioms, mayGain])
    if (possible === NEVER) return []
    const proved = this.#examples(diagram.all([axioms, surelyGains]), 'try another')
    return proved.length > 0 ? proved : [this.#doubt(possible)]
  }

  #gained(before: View, after: View): Node {
    const encoding = this.#encoding
    const admitted = encoding.encode(this.after.requirement, after)
    if (admitted === NEVER) return NEVER
    const wasAdmitted = encoding.encode(this.before.requirement, before)
    return encoding.diagram.all([admitted, encoding.diagram.not(wasAdmitted)])
  }

  #examples(goal: Node, ifUnconfirmed: 'give up' | 'try another'): Gain[] {
    const { diagram, root } = this.#encoding
    const proved: Gain[] = []
    let untried = goal
    for (let tries = 0; tries < MAX_TRIES && untried !== NEVER; tries++) {
      const choice = choose(root, untried, this.after.roles)
      const witness = witnessOf(choice, this.after.signedIn)
      if (!this.#confirms(witness)) {
        if (ifUnconfirmed === 'give up') return []
        untried = diagram.all([untried, diagram.not(this.#exactly(choice))])
        continue
      }
      // A token that leaves something out is rare, so it is shown only if nothing else gains.
      if (witness.leftOut === undefined || proved.length === 0) proved.push({ witness })
      // Sentences about records and tenants are long, and one is enough.
      const isLong = witness.record.fields.size > 0 || witness.memberships !== undefined
      if (isLong || proved.length === MAX_EXAMPLES) break
      // The next example is of another caller, and not of this one with something more.
      const held = choice.facts.filter(({ holds }) => holds).map(({ node }) => node)
      untried = diagram.all([untried, diagram.not(diagram.all(held))])
    }
    return proved
  }

  #exactly({ facts }: Choice): Node {
    const { diagram } = this.#encoding
    return diagram.all(facts.map(({ node, holds }) => (holds ? node : diagram.not(node))))
  }

  #confirms(witness: Witness): boolean {
    return (
      admits(this.after.requirement, this.#strictAfter, witness, this.scheme) &&
      !admits(this.before.requirement, this.#lenientBefore, witness, this.scheme)
    )
  }

  #doubt(possible: Node): Gain {
    const choice = choose(this.#encoding.root, possible, this.after.roles)
    const code = factsOfKind(allFactsOf(choice), 'code').map(({ fact }) => fact)
    if (code.length === 0) {
      return { doubt: 'the new rule could not be shown to admit only those whom the old one did' }
    }
    const names = [...new Set(code.map(({ name }) => `"${name}"`))].join(' and ')
    const readsChangedRoles = code.some(({ caller }) => caller === 'user with changed roles')
    const rider = readsChangedRoles ? ', and may read role definitions that changed' : ''
    return {
      witness: witnessOf(choice, this.after.signedIn),
      doubt: `code decides ${names}${rider}`,
    }
  }
}

/** Every role that the sides declare or ask for, and one that they do not. */
function roleNamesOf(sides: readonly Side[]): string[] {
  const declared = sides.flatMap(({ roles }) => [...roles.priorities.keys()])
  const asked = sides
    .flatMap(({ requirement }) => nestedTestsOf(requirement))
    .flatMap((test) => (test.kind === 'role' ? test.roles : []))
  const names = new Set([...declared, ...asked])
  return [...names, unusedName('undeclared', (name) => names.has(name))]
}
