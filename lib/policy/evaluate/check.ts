import { constantCondition, type Condition, type ResourceShape } from '../model/condition.js'
import type { Needs, Policy } from '../model/policy.js'
import { policyInWords } from '../model/words.js'
import type { User } from '../principal/principal.js'
import type { State } from './evaluation.js'
import { joinUndecided, type Outcome, type Undecided } from './outcome.js'

/** In place of a record, it asks for the condition that one would have to satisfy. */
const ANY_RECORD = {}

export type Run = (user: User, record: unknown, state: State) => Outcome

/**
 * A policy compiled for one question: is it known to be true or, if `negated`, known to be false? Pushing `not` down to
 * the requirements leaves two values in place of three, since unknown answers no to both.
 */
export interface Check extends Needs {
  readonly policy: Policy
  readonly negated: boolean
  readonly run: Run
  /** The resource that it is about, if a resource built any part of it. */
  readonly about?: ResourceShape
  /** Whether handlers or assertions take part. */
  readonly handled?: boolean
  /** Whether it follows a relation, and so may need the database. */
  readonly relational?: boolean
  /** Whether it reads the clock. */
  readonly timed?: boolean
  /** Whether the user's roles and permissions are all that it reads. */
  readonly byGrants?: boolean
  /** Of a requirement: how many handlers may meet it. */
  readonly handlers?: number
  /** Of a group: its members, and whether all must hold or only one. */
  readonly members?: readonly Check[]
  readonly every?: boolean
  /** Of a relation or a tenant: the policy inside it. It is negated if this check is. */
  readonly inner?: Check
}

/** What a kind of policy contributes to its check. */
export type Behaviour = Omit<Check, 'policy' | 'negated'>

/** Whether there is no particular record to look at. */
export function isNoRecord(record: unknown): boolean {
  return record === ANY_RECORD || record == null
}

const NO_STATE: State = /* @__PURE__ */ Object.freeze({})

/** For a decision with no input. Only handlers and the clock write to a state, so other checks share one. */
export function emptyStateFor(check: Check): State {
  return check.handled || check.timed ? {} : NO_STATE
}

/** What a record would have to satisfy. With no record to lack a relation, there is no lookup in it. */
export function conditionOf(check: Check, user: User, state: State): boolean | Condition {
  return check.run(user, ANY_RECORD, state) as boolean | Condition
}

export function asCondition(outcome: boolean | Condition): Condition {
  return typeof outcome === 'boolean' ? constantCondition(outcome) : outcome
}

/**
 * For a check that reads only the user's roles and permissions. It is not run again while users hold the same ones.
 * Those users share one frozen list of permissions, and other roles, or a `setRoles`, make another list.
 */
export function grantsBehaviour(run: Run): Behaviour {
  let lastHeld: readonly string[] | undefined
  let lastOutcome: Outcome = false
  return {
    byGrants: true,
    run: (user, record, state) => {
      if (user.permissions !== lastHeld) {
        lastOutcome = run(user, record, state)
        lastHeld = user.permissions
      }
      return lastOutcome
    },
  }
}

export function groupBehaviour(members: readonly Check[], every: boolean): Behaviour {
  return {
    members,
    every,
    input: members.some((member) => member.input),
    resource: members.some((member) => member.resource),
    handled: members.some((member) => member.handled),
    relational: members.some((member) => member.relational),
    timed: members.some((member) => member.timed),
    ...joined(members, every),
  }
}

function joined(members: readonly Check[], every: boolean): Behaviour {
  const byGrants = members.every((member) => member.byGrants === true)
  if (members.length === 1) return { byGrants, run: members[0]!.run }
  const run = groupRun(members, every)
  return byGrants ? grantsBehaviour(run) : { byGrants, run }
}

function groupRun(members: readonly Check[], every: boolean): Run {
  const runs = members.map((member) => member.run)
  return (user, record, state) => {
    let undecided: Undecided[] | undefined
    for (let at = 0; at < runs.length; at++) {
      const outcome = runs[at]!(user, record, state)
      if (typeof outcome !== 'boolean') {
        undecided ??= []
        undecided.push(outcome)
      } else if (outcome !== every) {
        // One false member decides `allOf`, and one true member decides `anyOf`.
        return outcome
      }
    }
    return joinUndecided(undecided, every)
  }
}

/** A compiled policy as a sentence, with the names in it spelt out. */
export function checkInWords(check: Check): string {
  const { members, every, inner, policy, negated } = check
  if (members?.length === 1) return checkInWords(members[0]!)
  if (members !== undefined)
    return every ? conjunctsOf(check).join(' and ') : alternativesOf(members)
  const words = policyInWords(policy, inner && checkInWords(negated ? oppositeOf(inner) : inner))
  return negated ? `not (${words})` : words
}

/** The parts of that sentence that must all hold. Alternatives are one part, in parentheses. */
export function conjunctsOf(check: Check): string[] {
  const { members, every } = check
  if (members === undefined) return [checkInWords(check)]
  if (every || members.length === 1) return members.flatMap(conjunctsOf)
  return [`(${alternativesOf(members)})`]
}

function alternativesOf(members: readonly Check[]): string {
  return members
    .map(conjunctsOf)
    .map((parts) => (parts.length > 1 ? `(${parts.join(' and ')})` : parts[0]))
    .join(' or ')
}

/** The same tree with its negation undone. It is for wording only: its `run` is the original's. */
function oppositeOf(check: Check): Check {
  const { negated, every, members, inner } = check
  return {
    ...check,
    negated: !negated,
    every: !every,
    members: members?.map(oppositeOf),
    inner: inner && oppositeOf(inner),
  }
}
