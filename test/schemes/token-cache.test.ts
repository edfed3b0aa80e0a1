import { createHash } from 'node:crypto'
import t from 'tap'
import { TokenCache } from './internals.js'

const tokenOf = (index: number) => `header.payload.${String(index).padStart(8, '0')}`

t.test('a token is remembered from its second offer on', async (t) => {
  const cache = new TokenCache<string>()
  cache.offer(tokenOf(1), 'first')
  t.equal(cache.get(tokenOf(1)), undefined)
  cache.offer(tokenOf(1), 'second')
  t.equal(cache.get(tokenOf(1)), 'second')
  t.equal(cache.get(`other.${tokenOf(1)}`), undefined, 'the same ending is not the same token')
})

t.test('tokens that are used once do not push out one that is in use', async (t) => {
  const cache = new TokenCache<string>()
  cache.set('in use', 'kept')
  for (let index = 0; index < 50_000; index++) cache.offer(tokenOf(index), 'once')
  t.equal(cache.get('in use'), 'kept')
  cache.offer(tokenOf(0), 'again')
  t.equal(cache.get(tokenOf(0)), undefined, 'the record of first offers is bounded too')
})

t.test('10,000 tokens in turn are all remembered after two turns', async (t) => {
  const cache = new TokenCache<string>()
  const tokens = Array.from({ length: 10_000 }, (_, index) => tokenOf(index))
  for (const token of [...tokens, ...tokens]) cache.offer(token, token)
  t.equal(tokens.filter((token) => cache.get(token) === token).length, 10_000)
})

t.test('tokens that are used once do not fill the cache', async (t) => {
  const cache = new TokenCache<string>()
  const signatureOf = (index) => createHash('sha256').update(String(index)).digest('base64url')
  const tokens = Array.from({ length: 50_000 }, (_, index) => `a.b.${signatureOf(index)}`)
  for (const token of tokens) cache.offer(token, token)
  const remembered = tokens.filter((token) => cache.get(token) !== undefined).length
  // Two tokens share a key about once in a billion pairs.
  t.ok(remembered < 10, `${remembered} of 50,000`)
})
