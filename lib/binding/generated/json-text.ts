// What the generated serializer calls for a single value. Each gives the text of JSON.stringify, sooner.

/** Any character but those that JSON.stringify is sure to leave as they are. */
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/
/** Up to this length, a loop is faster than starting a regular expression. */
const SHORT_TEXT = 8

function needsEscape(text: string): boolean {
  if (text.length > SHORT_TEXT) return NEEDS_ESCAPE.test(text)
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i)
    if (code < 0x20 || code === 0x22 || code === 0x5c || code >= 0xd800) return true
  }
  return false
}

/** A string's JSON, without the quotes around it. */
export function escaped(text: string): string {
  return needsEscape(text) ? JSON.stringify(text).slice(1, -1) : text
}

/** What follows the whole part, by the number of hundredths: '', '.01', … '.1', … '.99'. */
const FRACTIONS = Array.from({ length: 100 }, (_, n) => String(n / 100).slice(1))
/** Decimals of so few digits all have different doubles, so each is the shortest text of its own. */
const MAX_HUNDREDTHS = 1e9

/**
 * A finite number's JSON. The engine's search for the shortest digits of a fraction takes as long as writing the rest
 * of a row. Most fractions are prices or the like, with one or two decimals, and need no search.
 */
export function numberText(value: number): string {
  const hundredths = Math.round(value * 100)
  const isShortDecimal = hundredths > 0 && hundredths < MAX_HUNDREDTHS && hundredths / 100 === value
  if (!isShortDecimal) return `${value}`
  const whole = Math.trunc(hundredths / 100)
  return `${whole}${FRACTIONS[hundredths - whole * 100]}`
}
