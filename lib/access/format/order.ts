/** Compares by code unit. `localeCompare` would make a snapshot depend on the machine. */
export function byText(a: string, b: string): number {
  if (a === b) return 0
  return a < b ? -1 : 1
}

/** Without repeats, comparing as JSON. The first of each is kept in its place. */
export function distinct<Item>(items: Iterable<Item>): Item[] {
  const list = [...items]
  return list.length < 2 ? list : [...byJson(list).values()]
}

/** Without repeats, and in an order that does not depend on how the items were written. */
export function sortedSet<Item>(items: Iterable<Item>): Item[] {
  const list = [...items]
  if (list.length < 2) return list
  return [...byJson(list)].sort(([a], [b]) => byText(a, b)).map(([, item]) => item)
}

function byJson<Item>(items: readonly Item[]): Map<string, Item> {
  const found = new Map<string, Item>()
  for (const item of items) found.set(JSON.stringify(item), item)
  return found
}
