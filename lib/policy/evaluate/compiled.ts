import type { Handler } from '../model/handler.js'
import type { PolicyRef } from '../model/policy.js'
import type { User } from '../principal/principal.js'
import type { Check } from './check.js'
import { allows, allowsEach } from './decide.js'
import type { Evaluation } from './evaluation.js'
import type { Rulebook } from './rulebook.js'

/** A policy prepared for one place, with that place's own handlers. It is made once every handler has been added. */
export class CompiledPolicy {
  /**
   * The policy as a tree, with names resolved and `not` pushed down to the requirements. A node with `members` is a
   * group (a named policy is a group of one). Any other is a requirement.
   */
  readonly root: Check
  readonly #rulebook: Rulebook
  readonly #place: string
  readonly #localHandlers: readonly Handler[]

  constructor(
    readonly policy: PolicyRef,
    place: string,
    localHandlers: readonly Handler[],
    rulebook: Rulebook,
  ) {
    this.#rulebook = rulebook
    this.#place = place
    this.#localHandlers = localHandlers
    this.root =
      localHandlers.length === 0
        ? rulebook.compileOnce(policy, place)
        : rulebook.compile(policy, place, localHandlers)
  }

  get needsInput(): boolean {
    return this.root.input === true
  }

  get needsResource(): boolean {
    return this.root.resource === true
  }

  /** Decides on the evaluation's resource. It gives a promise only if it waits for a handler or the database. */
  test(evaluation: Evaluation): boolean | Promise<boolean> {
    const user = this.userOf(evaluation)
    const check = this.checkFor(user)
    if (check.handled || check.relational) {
      return allows(check, user, evaluation, this.#rulebook.database)
    }
    return check.run(user, evaluation.resource, evaluation) === true
  }

  /** Decides on each record, with at most one query. A policy that needs no record is decided once. */
  testEach(evaluation: Evaluation, records: readonly unknown[]): boolean[] | Promise<boolean[]> {
    const user = this.userOf(evaluation)
    return allowsEach(this.checkFor(user), user, records, evaluation, this.#rulebook.database)
  }

  userOf(evaluation: Evaluation): User {
    return this.#rulebook.userOf(evaluation.user)
  }

  checkFor(user: User): Check {
    if (this.#rulebook.forced.of(user) === undefined) return this.root
    return this.#rulebook.compile(this.policy, this.#place, this.#localHandlers, user)
  }
}
