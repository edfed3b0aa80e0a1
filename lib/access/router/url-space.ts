import { mightMatch, mightMatchIndex, surelyMatches } from '../../patterns/pattern-values.js'
import { routeShape, type RouteSegment } from '../../patterns/route-shape.js'
import type { PathPattern } from '../format/schema.js'

// Routes and patterns divide the paths into finitely many parts. One sample of each part stands for all of it.

/** Stands for a segment that nothing names. No literal segment of a route or pattern can be this. */
export const OTHER = '*'

/** A set of paths. An open one holds all that is below its segments too. */
export interface Region {
  readonly segments: readonly string[]
  readonly open: boolean
}

const MAX_REGIONS = 5000

export function regionsOfRoute(shape: readonly RouteSegment[]): Region[] {
  const segments = shape.map(({ kind, text }) => (kind === 'literal' ? text : OTHER))
  const last = shape.at(-1)
  const whole = { segments, open: last?.kind === 'wildcard' }
  const mayBeEmpty = last?.kind === 'optional' || (last?.kind === 'wildcard' && last.text === '')
  return mayBeEmpty ? [whole, { segments: segments.slice(0, -1), open: false }] : [whole]
}

export function regionOfPattern({ path, exact }: PathPattern): Region {
  return { segments: path.split('/').filter((segment) => segment !== ''), open: !exact }
}

export function intersect(a: Region, b: Region): Region | undefined {
  const [short, long] = a.segments.length <= b.segments.length ? [a, b] : [b, a]
  if (short.segments.length < long.segments.length && !short.open) return undefined
  const differs = (text: string, at: number): boolean =>
    text !== OTHER && long.segments[at] !== OTHER && long.segments[at] !== text
  if (short.segments.some(differs)) return undefined
  const segments = long.segments.map((text, at) =>
    text === OTHER ? (short.segments[at] ?? OTHER) : text,
  )
  return { segments, open: a.open && b.open }
}

/** A path for each way in which `dividers` can cover a path of `whole`. It is open if longer ones behave alike. */
export function samplesOf(whole: readonly Region[], dividers: readonly Region[]): Region[] {
  const keyOf = ({ segments, open }: Region): string => `${open} ${segments.join('/')}`
  const regions = new Map(whole.map((region) => [keyOf(region), region]))
  for (const divider of dividers) {
    for (const region of [...regions.values()]) {
      const common = intersect(region, divider)
      if (common !== undefined) regions.set(keyOf(common), common)
    }
    if (regions.size > MAX_REGIONS)
      throw new Error('Too many patterns overlap one route to list their combinations.')
  }
  const longest = Math.max(0, ...dividers.map(({ segments }) => segments.length)) + 1
  const samples = [...regions.values()].flatMap(({ segments, open }) => {
    const extra = open ? Math.max(0, longest - segments.length) : 0
    return Array.from({ length: extra + 1 }, (_, length) => ({
      segments: [...segments, ...Array<string>(length).fill(OTHER)],
      open: open && length === extra,
    }))
  })
  return [...new Map(samples.map((sample) => [keyOf(sample), sample])).values()]
}

/**
 * The positions of the patterns that the guard applies to this path of the route. `respelled` asks about the path's
 * other spellings, such as `/ADMIN`: `protect` covers those, `allowAnonymous` does not, and no literal route takes them.
 */
export function matchingPatterns(
  url: string,
  patterns: readonly PathPattern[],
  path: readonly string[],
  respelled: boolean,
): number[] {
  const params: Record<string, string | undefined> = {}
  const shape = routeShape(url).map((segment, at): RouteSegment => {
    if (segment.kind === 'literal') return segment
    const name = segment.kind === 'wildcard' ? '*' : String(at)
    params[name] = segment.kind === 'wildcard' ? path.slice(at).join('/') : path[at]
    return { kind: segment.kind, text: '', placeholders: [{ name, after: '' }] }
  })
  return patterns.flatMap((written, position) => {
    const segments = regionOfPattern(written).segments.map((text) =>
      text === OTHER ? undefined : text,
    )
    const pattern = { segments, exact: written.exact === true, methods: undefined, nearness: 0 }
    const matches = written.anonymous
      ? !respelled && surelyMatches(pattern, shape, params)
      : mightMatch(pattern, shape, params) || mightMatchIndex(pattern, shape, params)
    return matches ? [position] : []
  })
}

/** Each sample as it is written, unless another route takes that, and then each in its other spellings. */
export function readingsOf(
  samples: readonly Region[],
  isTaken: (sample: Region) => boolean,
): { sample: Region; respelled: boolean }[] {
  const named = samples.filter(({ segments }) => segments.some((text) => text !== OTHER))
  return [
    ...samples.filter((sample) => !isTaken(sample)).map((sample) => ({ sample, respelled: false })),
    ...named.map((sample) => ({ sample, respelled: true })),
  ]
}
