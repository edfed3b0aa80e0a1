// The three ways to run a check: at once, with time for handlers and the database, and as a filter.
import { whenSettled } from '../../async/awaitable.js'
import { MisuseError } from '../../errors/misuse.js'
import type { Filter } from '../model/filter.js'
import type { User } from '../principal/principal.js'
import { asCondition, conditionOf, type Check } from './check.js'
import { explainCheck, type Decision } from './decision.js'
import { retryUntilDone, Waiting, type Calls, type State } from './evaluation.js'
import { matches } from './matcher.js'
import { lookupsIn, needsOneYes, type Answers, type Lookup, type Outcome } from './outcome.js'

/** Each method makes one query, or makes none and gives nothing if it can answer none of the lookups. */
export interface Database {
  answerEach(lookups: readonly Lookup[], request: unknown): Promise<Answers> | undefined
  /** Whether the answer to any of them is yes. */
  answerAny(lookups: readonly Lookup[], request: unknown): Promise<boolean> | undefined
}

/** Says that the database was asked, and leaves every lookup open. */
const NO_ANSWERS: Answers = /* @__PURE__ */ new Map()

/** It never queries, and throws if a handler is asynchronous. */
export function allowsNow(check: Check, user: User, record: unknown, state: State): boolean {
  try {
    return check.run(user, record, state) === true
  } catch (thrown) {
    if (!(thrown instanceof Waiting)) throw thrown
    throw new MisuseError(
      'ASYNC_HANDLER',
      `"${String(thrown.policy)}" is asynchronous. Use decide() or authorizeAsync().`,
    )
  }
}

/** Decides on `state.resource`. It gives a promise only if it has to wait. */
export function allows(
  check: Check,
  user: User,
  state: State,
  database: Database | undefined,
): boolean | Promise<boolean> {
  if (!check.relational || database === undefined) {
    return retryUntilDone(() => check.run(user, state.resource, state) === true)
  }
  return andThen(allowsEach(check, user, [state.resource], state, database), ([one]) => one!)
}

/** Decides on each of the records, with at most one query for them all. */
export function allowsEach(
  check: Check,
  user: User,
  records: readonly unknown[],
  state: State,
  database: Database | undefined,
): boolean[] | Promise<boolean[]> {
  if (!check.resource && records.length > 1) {
    const once = allowsEach(check, user, [undefined], state, database)
    return andThen(once, ([allowed]) => records.map(() => allowed!))
  }
  if (check.handled) state.calls ??= new Map()
  if (check.timed) state.now ??= Date.now()
  // Answers to an earlier query may be out of date, so these passes start without them.
  const pass: State = { ...state, answers: undefined }
  const onlyTrue = (outcomes: Outcome[]): boolean[] => outcomes.map((outcome) => outcome === true)

  return andThen(runEach(check, user, records, pass), (outcomes) => {
    if (outcomes.length === 1 && needsOneYes(outcomes[0]!)) {
      const answer = database?.answerAny(lookupsIn(outcomes), state.request)
      if (answer === undefined) return [false]
      state.answers = NO_ANSWERS
      return answer.then((isYes) => [isYes])
    }
    const query = database?.answerEach(lookupsIn(outcomes), state.request)
    if (query === undefined) return onlyTrue(outcomes)
    return query.then((answers) => {
      pass.answers = answers
      // For the explanation of a refusal.
      state.answers = answers
      return andThen(runEach(check, user, records, pass), onlyTrue)
    })
  })
}

function runEach(
  check: Check,
  user: User,
  records: readonly unknown[],
  state: State,
): Outcome[] | Promise<Outcome[]> {
  const outcomes: Outcome[] = []
  // After a wait, it goes on from the record that it had reached.
  return retryUntilDone(() => {
    while (outcomes.length < records.length) {
      outcomes.push(check.run(user, records[outcomes.length], state))
    }
    return outcomes
  })
}

/** `whenSettled`, typed for callers that deal only in real promises. */
const andThen = whenSettled as <T, U>(
  value: T | Promise<T>,
  next: (value: T) => U | Promise<U>,
) => U | Promise<U>

export async function decide(
  check: Check,
  user: User,
  state: State,
  database: Database | undefined,
): Promise<Decision> {
  if (await allows(check, user, state, database)) return { allowed: true, failed: [], reasons: [] }
  const { failed, reasons } = explainCheck(check, user, state)
  return { allowed: false, failed, reasons }
}

export async function filter(check: Check, user: User, state: State): Promise<Filter> {
  const outcome = await retryUntilDone(() => conditionOf(check, user, state))
  const condition = asCondition(outcome)
  // Code may have to see the row. What it was asked about one row is not kept for the next.
  const stateForRow = (): State => {
    const calls: Calls = new Map([[undefined, [...(state.calls?.get(undefined) ?? [])]]])
    return { ...state, calls }
  }
  return {
    kind: kindOf(outcome),
    condition,
    ...(check.about && { resource: check.about }),
    matches: (row) =>
      check.handled ? allowsNow(check, user, row, stateForRow()) : matches(condition, row),
  }
}

function kindOf(outcome: Outcome): Filter['kind'] {
  if (typeof outcome !== 'boolean') return 'some'
  return outcome ? 'all' : 'none'
}
