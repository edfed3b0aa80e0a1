import type { Condition, RelationCondition } from '../model/condition.js'
import type { Scalar } from '../model/values.js'

/** A relation that a record has not loaded, as a question that the database could answer. */
export interface Lookup {
  readonly op: 'lookup'
  /** The same for every lookup of one compiled requirement, whatever the record. */
  readonly asker: object
  /** Its quantifier is `some` or `every`. */
  readonly question: RelationCondition
  /** The record's value of the relation's `sourceField`. Without it, not even the database can answer. */
  readonly key: Scalar | undefined
}

/** What the database said, by asker and then by key. */
export type Answers = ReadonlyMap<object, ReadonlyMap<unknown, boolean>>

/** It depends on something that was not given. */
export type Undecided =
  Condition | Lookup | { readonly op: 'and' | 'or'; readonly conditions: readonly Undecided[] }

/** Only `true` allows. `false` means that the requirement is false or unknown, whatever else is learnt. */
export type Outcome = boolean | Undecided

/** Joins the parts that are left once those that are decided have been dropped. */
export function joinUndecided(parts: readonly Undecided[] | undefined, every: boolean): Outcome {
  if (parts === undefined || parts.length === 0) return every
  return parts.length === 1 ? parts[0]! : { op: every ? 'and' : 'or', conditions: parts }
}

export function lookupsIn(outcomes: readonly Outcome[], found: Lookup[] = []): Lookup[] {
  for (const outcome of outcomes) {
    if (typeof outcome === 'boolean') continue
    if (outcome.op === 'lookup') found.push(outcome)
    else if ('conditions' in outcome) lookupsIn(outcome.conditions, found)
  }
  return found
}

/** Whether a yes to any one of its lookups would make it true. */
export function needsOneYes(outcome: Outcome): boolean {
  if (typeof outcome === 'boolean') return false
  return outcome.op === 'lookup' || (outcome.op === 'or' && outcome.conditions.every(needsOneYes))
}
