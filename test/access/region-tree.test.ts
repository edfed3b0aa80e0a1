import fc from 'fast-check'
import t from 'tap'
// eslint-disable-next-line no-restricted-imports -- The tree must agree with the plain search, which no output shows.
import { RegionTree } from '../../lib/access/router/region-tree.js'
// eslint-disable-next-line no-restricted-imports -- As above.
import { intersect, OTHER } from '../../lib/access/router/url-space.js'

const region = fc.record({
  segments: fc.array(fc.constantFrom('a', 'b', OTHER), { maxLength: 4 }),
  open: fc.boolean(),
})
const regions = fc.array(region, { minLength: 1, maxLength: 2 })

t.test('the tree finds the routes that trying each one finds, in their order', async (t) => {
  const property = fc.property(fc.array(fc.record({ regions })), regions, (routes, asked) => {
    const expected = routes.filter((route) =>
      route.regions.some((one) => asked.some((other) => intersect(one, other) !== undefined)),
    )
    const found = new RegionTree(routes).intersecting(asked)
    return found.length === expected.length && found.every((route, at) => route === expected[at])
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }))
})
