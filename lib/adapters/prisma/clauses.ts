import { group, type Clause } from '../objects/clauses.js'

export const LANGUAGE = 'Prisma'

export const and = (clauses: readonly Clause[]): Clause => group('AND', true, clauses)
export const or = (clauses: readonly Clause[]): Clause => group('OR', false, clauses)

/** Only for a clause that is never NULL, or beside a test for NULL. */
export function not(clause: Clause): Clause {
  return typeof clause === 'boolean' ? !clause : { NOT: clause }
}

/**
 * A test, for a column that may compare more loosely than a policy does. On an ordinary column the two select the
 * same rows. What lets a record in is written from `sure`, and what keeps it out from `possible`.
 */
export interface Bounds {
  /** True only of rows that pass the test. */
  readonly sure: Clause
  /** True of all rows that pass it. */
  readonly possible: Clause
}

export function exactly(clause: Clause): Bounds {
  return { sure: clause, possible: clause }
}

export function complement({ sure, possible }: Bounds): Bounds {
  return { sure: not(possible), possible: not(sure) }
}
