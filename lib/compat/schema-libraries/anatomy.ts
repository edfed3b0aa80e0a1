import { SchemaMistake } from '../../errors/schema-mistake.js'
import { isRestrictionKeyword, RESTRICTED, UNRESTRICTED } from './restriction-keywords.js'

// A library's converter shows only some of a schema: one end of a pipe, and nothing of a template's
// parts. So the schema's own objects are searched for restrictions that the JSON Schema would lack.

/** The name under which a record or a catch-all holds its values. */
export const ANY_KEY = '*'

/** What one object of a library's schema consists of. */
export interface Parts<Node> {
  /** Its own keywords, with ours among them. */
  readonly keywords?: object | undefined
  /** What describes the same value, or the items of a list. Of a pipe, the stage that takes the input. */
  readonly layers?: readonly Node[]
  /** The other stages of a pipe. */
  readonly later?: readonly Node[]
  readonly properties?: readonly (readonly [name: string, node: Node])[]
  /** What it was built from and does not show, such as the parts of a template. */
  readonly consumed?: readonly Node[]
  /** The objects that it was derived from, by a method such as `extend`. */
  readonly bases?: readonly Node[]
  /** Whether it takes any value. */
  readonly isAny?: boolean
}

export type Anatomy<Node> = (node: Node) => Parts<Node>

/** All that some nodes say about one value. */
interface Value<Node> {
  readonly keywords: readonly string[]
  readonly properties: ReadonlyMap<string, readonly Node[]>
  readonly isOpen: boolean
}

type Path = readonly string[]

/** Reads the schemas of one library, and each of their objects once. */
export class Dissection<Node> {
  readonly #parts = new Map<Node, Parts<Node> & { id: number }>()

  constructor(private readonly anatomy: Anatomy<Node>) {}

  /** Throws a `SchemaMistake` for the first restriction that would be lost. */
  check(root: Node): void {
    const paths = new Map<Node, Path>([[root, []]])
    // The loop also visits what it adds.
    for (const [node, path] of paths) {
      this.#checkOne(node, path)
      const { layers = [], later = [], properties = [] } = this.#partsOf(node)
      for (const inner of [...layers, ...later]) if (!paths.has(inner)) paths.set(inner, path)
      for (const [name, inner] of properties)
        if (!paths.has(inner)) paths.set(inner, [...path, name])
    }
  }

  /** Completes a sentence about `derived`, if it lets through what `base` restricts. */
  exposure(base: Node, derived: Node, at: Path = []): string | undefined {
    const path = this.#exposed([base], [derived], new Set())
    if (path === undefined) return undefined
    return (
      `is derived from a schema that restricts ${quoted([...at, ...path])}, and lets it through ` +
      'without that restriction. Wrap the new property in Restricted(), or in Unrestricted() if ' +
      'that is meant. If you omit it, close the object to undeclared keys first.'
    )
  }

  #checkOne(node: Node, path: Path): void {
    const {
      keywords = {},
      layers = [],
      later = [],
      consumed = [],
      bases = [],
    } = this.#partsOf(node)
    if (this.#holdRestrictions(consumed)) {
      throw new SchemaMistake(
        `builds ${quoted(path)} from a Restricted() schema, as a template or a record's key does, ` +
          'and loses the restriction. Build it from the plain schema, and wrap the result.',
      )
    }
    const lost = this.#unmatched(later, layers, new Set(), Object.keys(keywords))
    if (lost !== undefined) {
      throw new SchemaMistake(
        `loses the restriction of ${quoted([...path, ...lost])} in a transform or a pipe. ` +
          'Put Restricted() around the whole property, and no transform around the object that holds it.',
      )
    }
    for (const base of bases) {
      const exposure = this.exposure(base, node, path)
      if (exposure !== undefined) throw new SchemaMistake(exposure)
    }
  }

  /** The place of a restriction in `given` that `kept` does not have in the same place. */
  #unmatched(
    given: readonly Node[],
    kept: readonly Node[],
    compared: Set<string>,
    around: readonly string[] = [],
  ): Path | undefined {
    if (!this.#needComparing(given, kept, compared)) return undefined
    const [mine, theirs] = [this.#valueOf(given), this.#valueOf(kept)]
    const isKept = (key: string): boolean => theirs.keywords.includes(key) || around.includes(key)
    if (!mine.keywords.filter(isRestrictionKeyword).every(isKept)) return []
    for (const [name, nodes] of mine.properties) {
      const path = this.#unmatched(nodes, theirs.properties.get(name) ?? [], compared)
      if (path !== undefined) return [name, ...path]
    }
    return undefined
  }

  /** Another restriction in the place of one is a choice, and so is leaving the property out of a closed object. */
  #exposed(
    base: readonly Node[],
    derived: readonly Node[],
    compared: Set<string>,
  ): Path | undefined {
    if (!this.#needComparing(base, derived, compared)) return undefined
    const [before, after] = [this.#valueOf(base), this.#valueOf(derived)]
    if (after.keywords.includes(UNRESTRICTED)) return undefined
    if (isRestricted(before) && !isRestricted(after)) return []
    for (const [name, nodes] of before.properties) {
      const successors = after.properties.get(name)
      if (successors === undefined && after.isOpen && this.#holdRestrictions(nodes, RESTRICTED))
        return [name]
      const path = successors && this.#exposed(nodes, successors, compared)
      if (path !== undefined) return [name, ...path]
    }
    return undefined
  }

  /** Remembering each pair is what ends the comparison of recursive schemas. */
  #needComparing(a: readonly Node[], b: readonly Node[], compared: Set<string>): boolean {
    if (a.length === 0) return false
    const [left, right] = [a, b].map((nodes) =>
      [...new Set(nodes.map((node) => this.#partsOf(node).id))].sort().join(),
    )
    const pair = `${left} ${right}`
    if (left === right || compared.has(pair)) return false
    compared.add(pair)
    return this.#holdRestrictions(a)
  }

  #holdRestrictions(nodes: readonly Node[], prefix = ''): boolean {
    const found = new Set(nodes)
    for (const node of found) {
      const parts = this.#partsOf(node)
      const { keywords = {}, layers = [], later = [], consumed = [], properties = [] } = parts
      if (Object.keys(keywords).some((key) => isRestrictionKeyword(key) && key.startsWith(prefix)))
        return true
      for (const inner of [...layers, ...later, ...consumed]) found.add(inner)
      for (const [, inner] of properties) found.add(inner)
    }
    return false
  }

  #valueOf(nodes: readonly Node[]): Value<Node> {
    const keywords: string[] = []
    const properties = new Map<string, Node[]>()
    let isAny = false
    const found = new Set(nodes)
    for (const node of found) {
      const parts = this.#partsOf(node)
      keywords.push(...Object.keys(parts.keywords ?? {}))
      isAny ||= parts.isAny === true
      for (const [name, inner] of parts.properties ?? [])
        properties.set(name, [...(properties.get(name) ?? []), inner])
      for (const inner of [...(parts.layers ?? []), ...(parts.later ?? [])]) found.add(inner)
    }
    return { keywords, properties, isOpen: isAny || properties.has(ANY_KEY) }
  }

  #partsOf(node: Node): Parts<Node> & { id: number } {
    if (!this.#parts.has(node))
      this.#parts.set(node, { ...this.anatomy(node), id: this.#parts.size })
    return this.#parts.get(node)!
  }
}

function isRestricted({ keywords }: Value<unknown>): boolean {
  return keywords.some((key) => key.startsWith(RESTRICTED))
}

function quoted(path: Path): string {
  return path.length === 0 ? 'its value' : `"${path.join('.')}"`
}
