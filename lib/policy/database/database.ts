import { unavailable } from '../../errors/client-error.js'
import { MisuseError } from '../../errors/misuse.js'
import { isRecord } from '../../options/checks.js'
import type { Database } from '../evaluate/decide.js'
import type { Answers, Lookup } from '../evaluate/outcome.js'
import type { RelationCondition } from '../model/condition.js'
import type { PolicyRequest } from '../model/environment.js'
import { isArray, textOf, type Scalar } from '../model/values.js'
import type { Sql } from '../sql/fragments.js'
import { anyYesQuery, everyYesQuery, type Question } from '../sql/lookup-query.js'
import { render } from '../sql/render.js'
import { readDatabaseOptions, type DatabaseOptions } from './options.js'

interface Asked extends Question {
  readonly asker: object
}

type Askable = Lookup & { readonly key: Scalar }

/** Each record of a loaded list may lack a relation. Past this many lookups, the keys go as one parameter. */
const MAX_ASKED_APART = 8

/** Checks the `database` option, and gives the means by which a decision asks it. */
export function openDatabase(options: DatabaseOptions): Database {
  const timeout = readDatabaseOptions(options)
  const { dialect } = options
  const placeholders = dialect === 'postgres' ? '$' : '?'

  function run(statement: Sql, request: unknown): Promise<unknown> {
    const { text, values } = render(statement, { placeholders })
    return within(timeout, () => options.query(text, values, request as PolicyRequest | undefined))
  }

  function askEach(lookups: readonly Askable[], request: unknown): Promise<Answers> {
    const questions = groupByAsker(lookups)
    const query = run(everyYesQuery(questions, dialect), request)
    return query.then((rows) => readAnswers(questions, rows))
  }

  return {
    answerEach(lookups, request) {
      const askable = lookups.filter(isAskable)
      return askable.length === 0 ? undefined : askEach(askable, request)
    },
    answerAny(lookups, request) {
      const askable = lookups.filter(isAskable)
      if (askable.length === 0) return undefined
      if (askable.length > MAX_ASKED_APART) return askEach(askable, request).then(hasYes)
      return run(anyYesQuery(askable, dialect), request).then(readAnyYes)
    },
  }
}

function isAskable(lookup: Lookup): lookup is Askable {
  return lookup.key !== undefined && lookup.question.relation.target.table !== undefined
}

function groupByAsker(lookups: readonly Askable[]): Asked[] {
  const groups = new Map<object, { condition: RelationCondition; keys: Set<Scalar> }>()
  for (const { asker, question, key } of lookups) {
    if (!groups.has(asker)) groups.set(asker, { condition: question, keys: new Set() })
    groups.get(asker)!.keys.add(key)
  }
  return [...groups].map(([asker, { condition, keys }]) => ({ asker, condition, keys: [...keys] }))
}

/** Any failure is a 503, even an error that carries a status of its own. */
function within(timeout: number, query: () => unknown): Promise<unknown> {
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout> | undefined
    function fail(cause: unknown): void {
      clearTimeout(timer)
      reject(unavailable(cause))
    }
    function succeed(rows: unknown): void {
      clearTimeout(timer)
      resolve(rows)
    }
    try {
      Promise.resolve(query()).then(succeed, fail)
      // Set once the query is on its way, so that the database does not wait for it.
      timer = setTimeout(
        () => fail(new Error(`The database gave no answer in ${timeout} ms.`)),
        timeout,
      )
    } catch (cause) {
      fail(cause)
    }
  })
}

/** There is a row for each answer that is true, so a row that gets lost can only refuse. */
function readAnswers(questions: readonly Asked[], rows: unknown): Answers {
  const answers = new Map(
    questions.map(({ asker, keys }) => [asker, new Map(keys.map((key) => [key, false]))]),
  )
  if (!isArray(rows)) throw notRows()
  for (const row of rows) {
    const question = questions[numberIn(row, 'question')]
    const key = question?.keys[numberIn(row, 'item')]
    if (question === undefined || key === undefined) throw notRows()
    answers.get(question.asker)!.set(key, true)
  }
  return answers
}

function hasYes(answers: Answers): boolean {
  return [...answers.values()].some((byKey) => [...byKey.values()].includes(true))
}

function readAnyYes(rows: unknown): boolean {
  if (!isArray(rows)) throw notRows()
  for (const row of rows) {
    if (numberIn(row, 'yes') !== 1) throw notRows()
  }
  return rows.length > 0
}

/** Drivers give a number, a bigint or digits. Anything else is NaN. */
function numberIn(row: unknown, column: 'question' | 'item' | 'yes'): number {
  return isRecord(row) ? Number(textOf(row[column]) || NaN) : NaN
}

function notRows(): MisuseError {
  return new MisuseError(
    'INVALID_OPTION',
    'The "query" of "database" did not return the rows of its query, as an array of objects. With pg return result.rows, and with mysql2 the first element of the result.',
  )
}
