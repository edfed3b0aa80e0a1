import { OTHER, type Region } from './url-space.js'

interface Branch {
  /** By the next segment. */
  readonly below: Map<string, Branch>
  /** The items with a region that ends here, by their position. */
  readonly ending: { readonly position: number; readonly open: boolean }[]
}

const newBranch = (): Branch => ({ below: new Map(), ending: [] })

/** Finds the items that share a path with some regions, without trying each item. */
export class RegionTree<Item extends { readonly regions: readonly Region[] }> {
  readonly #root = newBranch()

  constructor(private readonly items: readonly Item[]) {
    for (const [position, { regions }] of items.entries()) {
      for (const { segments, open } of regions) {
        let branch = this.#root
        for (const segment of segments) {
          if (!branch.below.has(segment)) branch.below.set(segment, newBranch())
          branch = branch.below.get(segment)!
        }
        branch.ending.push({ position, open })
      }
    }
  }

  /** The items with a region that intersects one of these, in the order that they were given. */
  intersecting(regions: readonly Region[]): Item[] {
    const found = new Set<number>()
    for (const region of regions) collect(this.#root, region, 0, found)
    return [...found].sort((a, b) => a - b).map((position) => this.items[position]!)
  }
}

function collect(branch: Branch, region: Region, depth: number, found: Set<number>): void {
  const hasEnded = depth >= region.segments.length
  for (const { position, open } of branch.ending) {
    if (open || hasEnded) found.add(position)
  }
  if (hasEnded && !region.open) return
  const segment = region.segments[depth] ?? OTHER
  const next =
    segment === OTHER ? branch.below.values() : [branch.below.get(segment), branch.below.get(OTHER)]
  for (const below of next) {
    if (below !== undefined) collect(below, region, depth + 1, found)
  }
}
