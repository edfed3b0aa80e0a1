import { annotated } from '../../compat/schema-libraries/libraries.js'
import { UNRESTRICTED } from '../../compat/schema-libraries/restriction-keywords.js'
import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'
import { unabsorbing } from '../../compat/schema-libraries/typebox.js'
import { copyWith } from '../../compat/typebox-keys.js'
import { MisuseError } from '../../errors/misuse.js'
import { isRecord } from '../../options/checks.js'
import { isMarkable } from '../schema/marks.js'
import type { AnySchema } from '../schema/schema-types.js'
import type { Keywords } from '../schema/shape.js'

// On TypeBox and plain JSON Schema the mark is a line of `$comment`. Such a schema may also serve a
// plain route, where Ajv refuses an unknown keyword, or go through `addSchema`, which drops symbols.
const COMMENT = `${UNRESTRICTED} `

/** The keywords that hold a union's members, a list's items, or a record's values. */
const PARTS = ['anyOf', 'oneOf', 'items', 'prefixItems', 'additionalProperties']

/**
 * Says that a schema is meant to have no restriction, where the start would take it for one that lost
 * its `Restricted`: a property that replaces a restricted one, or an object that keeps undeclared
 * keys. It never lifts a restriction that the schema has.
 *
 * @example
 * const OwnProfile = Person.extend({ salary: Unrestricted(z.number()) })
 */
export function Unrestricted<T extends AnySchema>(schema: T): T {
  if (!isMarkable(schema)) {
    throw new MisuseError(
      'INVALID_OPTION',
      'Unrestricted() takes a schema, as in Unrestricted(Type.Number()).',
    )
  }
  if (isStandardSchema(schema)) return annotated(schema, { [UNRESTRICTED]: true }) as T
  return commented(schema) as T
}

/** Marks a schema and its parts, but not its properties: each of those speaks for itself. */
function commented(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(commented)
  if (!isRecord(schema) || isStandardSchema(schema)) return schema
  const { $comment, properties = {}, patternProperties } = schema
  // `Type.Omit` copies keywords. By these names the start sees that the result is another object.
  const line = COMMENT + JSON.stringify(Object.keys(properties as object))
  const lines = [...linesOf($comment).filter((one) => !one.startsWith(COMMENT)), line]
  let copy = copyWith(unabsorbing(schema), '$comment', lines.join('\n'))
  for (const keyword of PARTS)
    if (keyword in schema) copy = copyWith(copy, keyword, commented(schema[keyword]))
  if (!isRecord(patternProperties)) return copy
  const values = Object.entries(patternProperties).map(([key, one]) => [key, commented(one)])
  return copyWith(copy, 'patternProperties', Object.fromEntries(values))
}

function linesOf(comment: unknown): string[] {
  return typeof comment === 'string' ? comment.split('\n') : []
}

/** The properties that a schema declared when `Unrestricted` wrapped it. Nothing if it is not wrapped. */
export function namesWhenUnrestricted(keywords: Keywords): string[] | undefined {
  if (UNRESTRICTED in keywords) return []
  const line = linesOf(keywords.$comment).find((one) => one.startsWith(COMMENT))
  return line === undefined ? undefined : (JSON.parse(line.slice(COMMENT.length)) as string[])
}
