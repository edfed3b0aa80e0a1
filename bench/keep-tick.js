// If a full garbage collection finds none of the objects that `process.nextTick` makes, V8 forgets their shape, and
// makes all later ones the slow way. That adds about a tenth to a request, and chance decides which contender pays it.
// So each contender keeps one such object.
import { executionAsyncResource } from 'node:async_hooks'

process.nextTick(() => {
  globalThis.keptTick = executionAsyncResource()
})
