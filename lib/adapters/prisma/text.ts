// Text, compared by code point. Prisma cannot name a collation, so this uses two other means. In PostgreSQL it casts
// to `text` for LIKE, which is exact on citext. And a column that takes a value for a lookalike of it is loose, so
// "equals the value, and not its lookalike" is exact on an ordinary column and selects nothing on a loose one.
import { isStorable } from '../../policy/sql/types/text.js'
import { COMPARERS } from '../../policy/values/column-types.js'
import type { Clause } from '../objects/clauses.js'
import { prefixOf, type Comparison } from '../objects/comparison.js'
import { and, exactly, not, or, type Bounds } from './clauses.js'
import type { Storage } from './fields.js'

/** A longer list is too slow with a LIKE for each value. */
const MAX_PATTERNS = 100

/** Control characters, which a nondeterministic collation of PostgreSQL reads as no text at all. */
const IGNORABLE = '\u0001\u0002\u0003\u0004'

/** Prisma has `mode` only for a String in PostgreSQL, and throws at it anywhere else. */
const ONLY_POSTGRES = { mode: 'default' }

export function equalsText(comparison: Comparison, storage: Storage): Bounds {
  const { field, type } = comparison
  const { provider, declared } = storage
  const texts = textsOf(comparison, storage)
  if (texts.length === 0) return exactly(false)
  if (declared?.enumValues !== undefined || declared?.nativeType === 'Uuid') {
    return exactly({ [field]: { in: texts } })
  }
  // It may be a native uuid, which has no LIKE and no lookalikes.
  if (declared === undefined && type === 'uuid') {
    return exactly({ [field]: { in: texts, ...ONLY_POSTGRES } })
  }
  if (provider === 'postgresql') return equalsInPostgres(comparison, texts, storage)

  const possible = provider === 'mysql' ? equalsUnpadded(field, texts) : { [field]: { in: texts } }
  // The collation is said to be binary. If it is not, this selects nothing.
  const lookalikes = [...otherCases(texts), ...(provider === 'sqlite' ? padded(texts) : [])]
  return { sure: and([possible, isNoneOf(field, lookalikes)]), possible }
}

function equalsInPostgres(
  { field, type }: Comparison,
  texts: string[],
  { declared }: Storage,
): Bounds {
  const hasPatterns = texts.length <= MAX_PATTERNS || declared?.nativeType === 'Citext'
  // The cast for LIKE drops the padding of a char(n).
  const isSpeltSo = (text: string): Clause => ({
    [field]: { equals: text, startsWith: literal(text.replace(/ +$/, '')) },
  })
  const possible = and([
    { [field]: { in: texts, ...ONLY_POSTGRES } },
    !hasPatterns || or(texts.map(isSpeltSo)),
  ])
  // An id is listed in two spellings, and one lookalike serves both. Prisma limits the parameters of a query.
  const distinct = type === 'text' ? texts : texts.filter((id) => id === id.toLowerCase())
  const lookalikes = [
    ...(hasPatterns ? [] : otherCases(texts, distinct)),
    ...(declared === undefined ? padded(texts) : []),
  ]
  return { sure: and([possible, isNoneOf(field, lookalikes), isDeterministic(field)]), possible }
}

/** In MySQL even utf8mb4_bin ignores trailing spaces, though not in LIKE. */
function equalsUnpadded(field: string, texts: readonly string[]): Clause {
  const bare = texts.filter((text) => !text.endsWith(' '))
  const spaced = texts.filter((text) => text.endsWith(' '))
  return or([
    bare.length > 0 && and([{ [field]: { in: bare } }, not({ [field]: { endsWith: ' ' } })]),
    ...spaced.map((text) =>
      and([{ [field]: { equals: text } }, like(field, text), not(like(field, `${text} `))]),
    ),
  ])
}

export function hasSomeText(comparison: Comparison, storage: Storage): Bounds {
  const { field, type, refuse } = comparison
  const { declared } = storage
  const texts = textsOf(comparison, storage)
  if (texts.length === 0) return exactly(false)
  const nativeType = declared?.nativeType
  if (nativeType === 'Citext' || nativeType === 'Char') {
    refuse(`a list of ${nativeType} does not compare exactly. Use toSql()`)
  }
  const possible = { [field]: { hasSome: texts } }
  const mayBeUuids = declared === undefined ? type === 'uuid' : nativeType === 'Uuid'
  if (mayBeUuids || declared?.enumValues !== undefined) return exactly(possible)

  const lookalikes = [
    ...texts.map((text) => text + IGNORABLE),
    ...(declared === undefined ? [...otherCases(texts), ...padded(texts)] : []),
  ]
  return { sure: and([possible, not({ [field]: { hasSome: lookalikes } })]), possible }
}

export function startsWithText(comparison: Comparison, { provider, declared }: Storage): Bounds {
  const { field, refuse } = comparison
  const prefix = prefixOf(comparison)
  if (declared?.enumValues !== undefined) {
    const names = declared.enumValues.filter((name) => name.startsWith(prefix))
    return exactly(names.length > 0 && { [field]: { in: names } })
  }
  if (declared?.nativeType === 'Uuid') refuse(`${declared.path} is a native uuid. Use toSql()`)
  if (!canStore(provider, prefix)) return exactly(false)
  if (provider !== 'postgresql') {
    // SQLite's LIKE ignores letter case in every collation, and has no escape character.
    const starts = provider === 'sqlite' ? inRangeOf : like
    const possible = starts(field, prefix)
    const lookalikes = otherCases([prefix]).map((other) => starts(field, other))
    return { sure: and([possible, not(or(lookalikes))]), possible }
  }
  const starts = { [field]: { startsWith: literal(prefix), ...ONLY_POSTGRES } }
  return {
    sure: and([starts, isDeterministic(field)]),
    // The spaces may be the padding of a char(n), which LIKE does not see.
    possible: or([starts, prefix.endsWith(' ') && { [field]: { equals: prefix } }]),
  }
}

/** The values as the column may hold them, less those that it cannot. */
function textsOf({ type, values }: Comparison, { provider, declared }: Storage): string[] {
  const texts = (values as string[]).filter((text) => canStore(provider, text))
  const enumValues = declared?.enumValues
  if (enumValues !== undefined) return enumValues.filter((name) => texts.includes(name))
  if (declared?.nativeType === 'Uuid') {
    return texts.filter((text) => COMPARERS.uuid.read(text) === text)
  }
  // An id that is stored as text may be in capitals.
  const capitals = type === 'text' ? [] : texts.map((id) => id.toUpperCase())
  const spellings = [...new Set([...texts, ...capitals])]
  if (provider !== 'postgresql' || declared?.nativeType !== 'Char') return spellings
  // A char(n) is read with its padding.
  return spellings.filter((text) => [...text].length === (declared.length ?? 1))
}

function canStore(provider: Storage['provider'], text: string): boolean {
  return isStorable(provider === 'postgresql' ? 'postgres' : provider, text)
}

/** Prisma puts text into LIKE as it is. */
function literal(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&')
}

function like(field: string, prefix: string): Clause {
  return { [field]: { startsWith: literal(prefix) } }
}

/** In the order of code points, the texts with a prefix lie between it and the next text that is no longer. */
function inRangeOf(field: string, prefix: string): Clause {
  const characters = [...prefix.replace(/\u{10FFFF}+$/u, '')]
  const last = characters.pop()?.codePointAt(0)
  if (last === undefined) return { [field]: { gte: prefix } }
  const afterSurrogates = 0xe000
  const next = String.fromCodePoint(last === 0xd7ff ? afterSurrogates : last + 1)
  return { [field]: { gte: prefix, lt: characters.join('') + next } }
}

function isDeterministic(field: string): Clause {
  return not(like(field, IGNORABLE))
}

function isNoneOf(field: string, texts: readonly string[]): Clause {
  return texts.length === 0 || { [field]: { notIn: texts } }
}

/** Each text with spaces after it, enough to make it none of the texts. */
function padded(texts: readonly string[]): string[] {
  const taken = new Set(texts)
  return texts.map((text) => {
    let longer = `${text} `
    while (taken.has(longer)) longer += ' '
    return longer
  })
}

/** Each of `chosen` in another letter case that is none of the texts, if it has one. */
function otherCases(texts: readonly string[], chosen = texts): string[] {
  const taken = new Set(texts)
  return chosen.flatMap((text) => {
    for (const spelling of casesOf([...text])) if (!taken.has(spelling)) return [spelling]
    return []
  })
}

/** Every way to change the case of some letters. The last letter changes first, as in `anN`, which data seldom holds. */
function* casesOf(characters: readonly string[]): Generator<string> {
  const letters = [...characters.keys()].filter((at) => swapCase(characters[at]!) !== undefined)
  // ASCII letters go first, since some collations fold no others.
  const isAscii = (at: number): number => Number(characters[at]! < '\u0080')
  letters.sort((left, right) => isAscii(right) - isAscii(left) || right - left)
  for (let choice = 1; choice < 2 ** letters.length; choice++) {
    const spelling = [...characters]
    for (const [bit, at] of letters.entries()) {
      if (Math.floor(choice / 2 ** bit) % 2 === 1) spelling[at] = swapCase(characters[at]!)!
    }
    yield spelling.join('')
  }
}

/** Only where the two fold to the same letter, which `ß` and `SS` do not. */
function swapCase(character: string): string | undefined {
  const lower = character.toLowerCase()
  if (lower !== character) return lower.length === character.length ? lower : undefined
  const upper = character.toUpperCase()
  return upper !== character && upper.toLowerCase() === character ? upper : undefined
}
