/** Starts the keyword of a restricted schema. */
export const RESTRICTED = 'x-gatehouse-mark-restricted-'
/** Starts the keyword on each property of a restricted object, which shows when a copy of that object lost its own. */
export const WITHIN = 'x-gatehouse-mark-within-'
/** The mark of `Unrestricted`. */
export const UNRESTRICTED = 'x-gatehouse-mark-unrestricted'
/** On an open object whose library does not tell whether a property was omitted from it. It holds the library's name. */
export const UNTRACED = 'x-gatehouse-mark-untraced'

/** Where the rules are kept. Global, because a schema may come from another copy of this package. */
export const TABLE = Symbol.for('fastify-gatehouse.restrictions')

export function areRestrictionsInUse(): boolean {
  return TABLE in globalThis
}

export function isRestrictionKeyword(key: string): boolean {
  return key.startsWith(RESTRICTED) || key.startsWith(WITHIN)
}

/** The keywords for the properties of an object that has these. */
export function keywordsWithin(keywords: object): Record<string, true> {
  const keys = Object.keys(keywords).map((key) => key.replace(RESTRICTED, WITHIN))
  return Object.fromEntries(keys.map((key) => [key, true]))
}
