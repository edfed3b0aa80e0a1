/** One segment of a route's URL: literal text and placeholders, as in `:lat-:lng` or `file.:extension`. */
export interface RouteSegment {
  readonly kind: 'literal' | 'placeholder' | 'optional' | 'wildcard'
  /** The literal text before the first placeholder: all of it, in a literal segment. */
  readonly text: string
  /** Each placeholder, with the literal text that follows it. */
  readonly placeholders: readonly { readonly name: string; readonly after: string }[]
}

/** A single colon or a bracket, and then a name. Two colons are a literal one. */
const ENDS_IN_PLACEHOLDER = /(?<!:)(?:::)*[:[{][^-./:]*$/
/** A segment such as `:orderId`, which is what most placeholders look like. */
const PLAIN_PLACEHOLDER = /^:\w+$/
const LITERAL = String.raw`(?:::|[^:*])*`
const LEADING_TEXT = new RegExp(`^${LITERAL}`)
const PLACEHOLDER = new RegExp(String.raw`(?::([^-.(]*)(?:\(\))?|\*)(${LITERAL})`, 'g')

/** Reads a URL in the router's syntax. Empty segments are left out, so `/orders` and `/orders/` have one shape. */
export function routeShape(url: string): RouteSegment[] {
  return withEmptyExpressions(url)
    .split('/')
    .filter((segment) => segment !== '')
    .map(readSegment)
}

function withEmptyExpressions(url: string): string {
  if (!url.includes('(')) return url
  return splitExpressions(url)
    .map((piece, index) => (index % 2 === 0 ? piece : '()'))
    .join('')
}

/** The names under which a route's values appear in `request.params`. */
export function placeholderNames(shape: readonly RouteSegment[]): string[] {
  const names: string[] = []
  for (const { placeholders } of shape) {
    for (const { name } of placeholders) names.push(name)
  }
  return names
}

/** Splits a URL at its placeholders' regular expressions, which are the pieces at odd positions. */
export function splitExpressions(url: string): string[] {
  if (!url.includes('(')) return [url]
  const pieces: string[] = []
  let start = 0
  for (let at = 0; at < url.length; at++) {
    if (url[at] !== '(' || !ENDS_IN_PLACEHOLDER.test(url.slice(start, at))) continue
    const close = closingParenthesis(url, at)
    if (close === undefined) return [...pieces, url.slice(start, at), url.slice(at)]
    pieces.push(url.slice(start, at), url.slice(at, close + 1))
    start = close + 1
    at = close
  }
  return [...pieces, url.slice(start)]
}

function closingParenthesis(url: string, open: number): number | undefined {
  let depth = 0
  for (let at = open; at < url.length; at++) {
    const character = url[at]
    if (character === '\\') at++
    else if (character === '(') depth++
    else if (character === ')') depth--
    if (depth === 0) return at
  }
  return undefined
}

function readSegment(written: string): RouteSegment {
  if (!/[:*]/.test(written)) return { kind: 'literal', text: written, placeholders: [] }
  if (PLAIN_PLACEHOLDER.test(written))
    return { kind: 'placeholder', text: '', placeholders: [{ name: written.slice(1), after: '' }] }
  const optional = written.startsWith(':') && written.endsWith('?')
  const segment = optional ? written.slice(0, -1) : written
  const text = LEADING_TEXT.exec(segment)![0]
  const placeholders = [...segment.slice(text.length).matchAll(PLACEHOLDER)].map(
    ([, name = '*', after = '']) => ({
      name,
      after: after.replaceAll('::', ':'),
    }),
  )
  return { kind: kindOf(placeholders, optional), text: text.replaceAll('::', ':'), placeholders }
}

function kindOf(
  placeholders: RouteSegment['placeholders'],
  optional: boolean,
): RouteSegment['kind'] {
  const last = placeholders.at(-1)
  if (last === undefined) return 'literal'
  if (last.name === '*') return 'wildcard'
  return optional ? 'optional' : 'placeholder'
}
