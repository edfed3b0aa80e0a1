import { routeShape, splitExpressions, type RouteSegment } from '../../patterns/route-shape.js'
import { byText } from '../format/order.js'
import type { Route } from '../format/schema.js'
import { OTHER, regionsOfRoute, type Region } from './url-space.js'

// Which route the router gives a request to. Whatever rests on its options or on a constraint's code is a "maybe".

export type Address = Pick<Route, 'method' | 'url' | 'constraints'>

export interface Request {
  readonly path: readonly string[]
  readonly slash: boolean
  readonly constraints: Address['constraints']
}

type Fit = 'yes' | 'maybe' | 'no'

/** The order in which the router tries the kinds of segment. */
const RANKS = { end: '0', literal: '1', expression: '2', placeholder: '3', wildcard: '4' }

/** A route as the router sees it. */
export class RouteModel<Of extends Address = Address> {
  /** The same for two spellings of one route, such as `/orders/:id` and `/orders/:orderId`. */
  readonly key: string
  readonly regions: readonly Region[]
  /** The lower, the earlier the router tries it. */
  readonly rank: string
  readonly slash: boolean
  readonly #shape: readonly RouteSegment[]
  /** For each segment, its spelling without the names of its placeholders. */
  readonly #spellings: readonly string[]

  constructor(readonly route: Of) {
    const { method, url, constraints = {} } = route
    const spelling = withoutPlaceholderNames(url)
    this.#shape = routeShape(url)
    this.#spellings = spelling.split('/').filter(Boolean)
    this.slash = url.endsWith('/')
    this.regions = regionsOfRoute(this.#shape)
    this.key = `${method} ${spelling} ${JSON.stringify(constraints)}`
    const ranks = this.#shape.map((_segment, at) => this.#rankOfSegment(at))
    const constrainedFirst = Object.keys(constraints).length > 0 ? 0 : 1
    this.rank = `${ranks.join('')}${RANKS.end}${constrainedFirst}`
  }

  request(path: readonly string[]): Request {
    const emptyWildcard =
      path.length < this.#shape.length && this.#shape.at(-1)!.kind === 'wildcard'
    return {
      path,
      slash: this.slash || emptyWildcard || path.length === 0,
      constraints: this.route.constraints,
    }
  }

  get mayRefine(): boolean {
    return this.route.constraints !== undefined || this.rank.includes(RANKS.expression)
  }

  /** Whether this is `other` with an expression or a constraint added, so that it takes no request that was not its. */
  refines(other: RouteModel): boolean {
    const { method, constraints = {} } = this.route
    return (
      method === other.route.method &&
      this.slash === other.slash &&
      this.#shape.length === other.#shape.length &&
      this.#spellings.every(
        (text, at) =>
          text === other.#spellings[at] ||
          (other.#isPlain(at) && this.#shape[at]!.kind === 'placeholder'),
      ) &&
      Object.entries(other.route.constraints ?? {}).every(
        ([name, value]) => constraints[name] === value,
      )
    )
  }

  /** Whether this route would take the request, if no other did. */
  fit(request: Request): Fit {
    const fitOfLength = this.#fitLength(request)
    if (fitOfLength === 'no') return 'no'
    const segments = request.path.slice(0, this.#shape.length)
    const fits = [
      fitOfLength,
      ...segments.map((value, at) => this.#fitSegment(at, value)),
      this.#fitConstraints(request.constraints),
    ]
    if (fits.includes('no')) return 'no'
    return fits.includes('maybe') ? 'maybe' : 'yes'
  }

  #fitLength({ path, slash }: Request): Fit {
    const last = this.#shape.at(-1)
    const missing = this.#shape.length - path.length
    if (missing > 1) return 'no'
    if (missing < 1 && last?.kind === 'wildcard') return 'yes'
    if (missing < 0) return 'no'
    // Whether a closing slash matters is an option of the router.
    if (missing === 0) return slash === this.slash ? 'yes' : 'maybe'

    // The last segment would have to be empty, or left out.
    const { kind, text } = last!
    if (kind === 'literal' || (kind !== 'optional' && !slash)) return 'no'
    if (kind === 'wildcard') return text === '' ? 'yes' : 'no'
    return this.#isPlain(path.length) ? 'yes' : 'maybe'
  }

  #fitConstraints(given: Address['constraints']): Fit {
    const own = this.route.constraints
    if (JSON.stringify(own) === JSON.stringify(given)) return 'yes'
    const isName = (host: string | undefined): boolean =>
      host !== undefined && !host.startsWith('/')
    const isOtherHost = isName(own?.host) && isName(given?.host) && own?.host !== given?.host
    return isOtherHost ? 'no' : 'maybe'
  }

  #rankOfSegment(at: number): string {
    const { kind } = this.#shape[at]!
    if (kind === 'literal' || kind === 'wildcard') return RANKS[kind]
    return this.#isPlain(at) ? RANKS.placeholder : RANKS.expression
  }

  /** Whether the segment is one placeholder, with no expression and no text beside it. */
  #isPlain(at: number): boolean {
    return /^:\??$/.test(this.#spellings[at] ?? '')
  }

  #fitSegment(at: number, value: string): Fit {
    const { kind, text, placeholders } = this.#shape[at]!
    if (kind === 'literal') {
      if (value === text) return 'yes'
      return value.toLowerCase() === text.toLowerCase() ? 'maybe' : 'no'
    }
    if (this.#isPlain(at) || this.#spellings[at] === '*') return 'yes'
    if (value === OTHER) return 'maybe'
    const expression = /^:(\(.*\))$/s.exec(this.#spellings[at]!)?.[1]
    if (expression !== undefined && placeholders.length === 1)
      return fitExpression(expression, value)
    const lower = value.toLowerCase()
    return lower.startsWith(text.toLowerCase()) &&
      lower.endsWith(placeholders.at(-1)!.after.toLowerCase())
      ? 'maybe'
      : 'no'
  }
}

/** A slash inside an expression is escaped, so that the result can be split into segments. */
function withoutPlaceholderNames(url: string): string {
  const pieces = splitExpressions(url).map((piece, index) => {
    const isExpression = index % 2 === 1
    if (isExpression) return piece.replaceAll('/', '\\x2f')
    return piece.replace(/::|:[^-./(?]*/g, (token) => (token === '::' ? token : ':'))
  })
  return pieces.join('')
}

function fitExpression(expression: string, value: string): Fit {
  try {
    return new RegExp(`^${expression}$`).test(value) ? 'yes' : 'no'
  } catch {
    return 'maybe'
  }
}

/** Those of `models` that may get the request, in the router's order. Only the last can be sure of it. */
export function candidatesFor<Model extends RouteModel>(
  models: readonly Model[],
  request: Request,
): { model: Model; sure: boolean }[] {
  const fitting: { model: Model; sure: boolean }[] = []
  for (const model of models) {
    const fit = model.fit(request)
    if (fit !== 'no') fitting.push({ model, sure: fit === 'yes' })
  }
  fitting.sort((a, b) => byText(a.model.rank, b.model.rank) || Number(a.sure) - Number(b.sure))
  const first = fitting.findIndex(({ sure }) => sure)
  return first < 0 ? fitting : fitting.slice(0, first + 1)
}

/** Whether other routes take all the requests that this sample of `model` stands for. */
export function isShadowed(
  model: RouteModel,
  rivals: readonly RouteModel[],
  sample: Region,
): boolean {
  // A rival that ends at this length leaves the longer paths that an open sample also stands for.
  const able = sample.open ? rivals.filter(({ regions }) => regions[0]!.open) : rivals
  const request = model.request(sample.segments)
  return able.some((rival) => rival.rank < model.rank && rival.fit(request) === 'yes')
}

export function byMethod<Model extends RouteModel>(models: Iterable<Model>): Map<string, Model[]> {
  const groups = new Map<string, Model[]>()
  for (const model of models) {
    const { method } = model.route
    if (!groups.has(method)) groups.set(method, [])
    groups.get(method)!.push(model)
  }
  return groups
}
