import type { Awaitable } from '../../async/awaitable.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import type { Side, StandardResult } from './standard-schema.js'

export type Json = Record<string, unknown>

/** What Standard Schema leaves to each library. Any other library works without an entry. */
export interface Library {
  /** The options with which its converter writes dates, bigints and files, and leaves out refinements. */
  converterOptions?(side: Side): Json
  /** A copy whose JSON Schema has these keywords, also inside another schema of the library. */
  annotate?(schema: never, keywords: Json): unknown
  /** Like `annotate`, for keywords that must also be on whatever the library derives from the copy. */
  annotateLastingly?(schema: never, keywords: Json): unknown
  /** Throws a `SchemaMistake` if the schema has, or once had, a restriction that its JSON Schema would not show. */
  checkNothingIsLost?(schema: never): void
  validate?(schema: never, value: unknown): Awaitable<StandardResult> | undefined
}

/** Set where a transform gives something else than the JSON Schema says. */
export const UNKNOWN_RESULT = 'x-gatehouse-mark-unknown'

/** Set where a transform may rearrange what a value holds. */
export const TRANSFORMS = 'x-gatehouse-mark-transforms'

const FILE = { type: 'string', format: 'binary' }
/** The types that JSON Schema lacks, under the names that TypeBox gives them. */
export const NATIVE_TYPES: Partial<Record<string, Json>> = {
  date: { type: 'Date' },
  bigint: { type: 'bigint' },
  undefined: { type: 'undefined' },
  void: { type: 'undefined' },
  file: FILE,
  blob: FILE,
}

export function undescribed(what: string): never {
  throw new SchemaMistake(
    `uses ${what}, which JSON Schema cannot describe. Declare the value as it is in JSON, and transform that.`,
  )
}
