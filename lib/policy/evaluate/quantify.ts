import { isRecursive, isUniversal, type Quantifier, type Relation } from '../model/condition.js'
import { keyIn, loadedOf, type Loaded } from './loaded.js'
import { joinUndecided, type Outcome, type Undecided } from './outcome.js'

type Judge = (record: unknown) => Outcome

/**
 * Decides a quantifier over what a record has loaded. `test` judges one record. `beyond` stands for
 * all that the relation leads to from a record which has not loaded it.
 */
export function quantify(
  quantifier: Quantifier,
  relation: Relation,
  record: unknown,
  test: Judge,
  beyond: Judge,
): Outcome {
  const every = isUniversal(quantifier)
  if (isRecursive(quantifier)) return combine(every, alongRelation(relation, record, test, beyond))
  const loaded = loadedOf(relation, record)
  if (loaded.records.length === 0) return loaded.isComplete ? every : beyond(record)
  return combine(every, overLoaded(loaded, record, test, beyond))
}

/** It stops at the first outcome that decides: a false one if all must hold, and otherwise a true one. */
function combine(every: boolean, outcomes: Iterable<Outcome>): Outcome {
  const undecided: Undecided[] = []
  for (const outcome of outcomes) {
    if (typeof outcome !== 'boolean') undecided.push(outcome)
    else if (outcome !== every) return outcome
  }
  return joinUndecided(undecided, every)
}

function* overLoaded({ records, isComplete }: Loaded, record: unknown, test: Judge, beyond: Judge) {
  for (const related of records) yield test(related)
  if (!isComplete) yield beyond(record)
}

/** Breadth first, with no recursion: a chain may be longer than the call stack. */
function* alongRelation(relation: Relation, start: unknown, test: Judge, beyond: Judge) {
  // By key, since an ORM may give one row as several objects.
  const identityOf = (record: unknown): unknown =>
    keyIn(record, relation.source.key, relation) ?? record
  const reached = new Map([[identityOf(start), start]])
  // The loop also visits the records that it adds.
  for (const record of reached.values()) {
    yield test(record)
    const { records, isComplete } = loadedOf(relation, record)
    for (const next of records) {
      const identity = identityOf(next)
      if (!reached.has(identity)) reached.set(identity, next)
    }
    if (!isComplete) yield beyond(record)
  }
}
