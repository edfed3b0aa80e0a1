import {
  isRecursive,
  isUniversal,
  keyTypeOf,
  type Quantifier,
  type RelationCondition,
} from '../model/condition.js'
import { fieldOf } from '../model/paths.js'
import type { PolicyOfKind, RelationKind } from '../model/policy.js'
import type { User } from '../principal/principal.js'
import { comparerOf } from '../values/column-types.js'
import { asCondition, conditionOf, isNoRecord, type Behaviour, type Check } from './check.js'
import type { State } from './evaluation.js'
import { UNKNOWABLE } from './loaded.js'
import type { Outcome } from './outcome.js'
import { quantify } from './quantify.js'

/** "Some are true" is false when all are false, and the other way round. The inner check is already negated. */
const QUANTIFIERS: Readonly<Record<RelationKind, { plain: Quantifier; negated: Quantifier }>> = {
  via: { plain: 'some', negated: 'every' },
  some: { plain: 'some', negated: 'every' },
  every: { plain: 'every', negated: 'some' },
  along: { plain: 'someAlong', negated: 'everyAlong' },
}

export function relationBehaviour(
  { kind, relation }: PolicyOfKind<RelationKind>,
  negated: boolean,
  inner: Check,
): Behaviour {
  const op = negated ? QUANTIFIERS[kind].negated : QUANTIFIERS[kind].plain
  const every = isUniversal(op)
  const asker = {}
  const readKey = comparerOf(keyTypeOf(relation)).read

  function forAnyRecord(user: User, state: State): boolean | RelationCondition {
    const condition = conditionOf(inner, user, state)
    // All records meet what is always true, and none meets what never is. A walk has at least one record.
    if (typeof condition === 'boolean' && (condition === every || isRecursive(op))) return condition
    return { op, relation, condition: asCondition(condition) }
  }

  function beyond(record: unknown, state: State, ask: () => boolean | RelationCondition): Outcome {
    const isUnknowable = fieldOf(record, relation.name) === UNKNOWABLE
    const key = isUnknowable ? undefined : readKey(fieldOf(record, relation.sourceField))
    const answer = state.answers?.get(asker)?.get(key)
    if (answer !== undefined) return answer
    const whole = ask()
    if (typeof whole === 'boolean') return whole
    // The record itself has been judged, so a walk goes on from the next ones.
    const step = every ? 'every' : 'some'
    const question = isRecursive(op) ? ({ op: step, relation, condition: whole } as const) : whole
    return { op: 'lookup', asker, question, key }
  }

  return {
    inner,
    about: relation.source,
    resource: true,
    relational: true,
    input: inner.input,
    handled: inner.handled,
    timed: inner.timed,
    run(user, record, state) {
      if (isNoRecord(record)) return forAnyRecord(user, state)
      let whole: boolean | RelationCondition | undefined
      function ask(): boolean | RelationCondition {
        whole ??= forAnyRecord(user, state)
        return whole
      }
      return quantify(
        op,
        relation,
        record,
        (related) => inner.run(user, related, state),
        (from) => beyond(from, state, ask),
      )
    },
  }
}
