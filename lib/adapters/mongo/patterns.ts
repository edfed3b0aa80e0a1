// Text as regular expressions. A collation, or a Mongoose setter such as `lowercase`, changes what a string matches.
// Neither changes what a pattern does.

/** MongoDB limits a pattern to 16 kB, and a character takes up to three bytes. */
const MAX_LENGTH = 4000

function literal(text: string): string {
  // BSON ends a pattern at a NUL.
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('\0', '\\x00')
}

export function startingWith(prefix: string): string {
  return `^${literal(prefix)}`
}

/** Matches a text that one of the patterns matches from its start to its end. */
export function wholly(patterns: readonly string[]): string {
  // In MongoDB, `$` would also match before a final newline.
  return `^(?:${patterns.join('|')})(?![\\s\\S])`
}

/** Matches exactly these texts, of which there must be one. */
export function oneOf(texts: readonly string[]): string {
  return wholly(texts.map(literal))
}

/** The texts in groups that each fit into a pattern. */
export function inBatches(texts: readonly string[]): string[][] {
  const batches: string[][] = []
  let length = Infinity
  for (const text of texts) {
    if (length + text.length > MAX_LENGTH) {
      batches.push([])
      length = 0
    }
    batches.at(-1)!.push(text)
    length += text.length + 1
  }
  return batches
}
