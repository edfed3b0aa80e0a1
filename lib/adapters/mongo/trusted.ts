// With `sanitizeFilter`, Mongoose takes every operator that is not marked as trusted for a client's injection.
import type { Query } from '../objects/clauses.js'

const GROUPS = ['$and', '$or', '$nor']

/** Marks the test of each path, and each expression. A mark on a group would be lost when Mongoose copies the query. */
export function markTrusted(query: Query, trusted: (test: object) => unknown): void {
  for (const [key, held] of Object.entries(query)) {
    if (!GROUPS.includes(key)) trusted(held as object)
    else for (const part of held as Query[]) markTrusted(part, trusted)
  }
}
