import Fastify from 'fastify'
import build from './fastify.js'

/** The three hooks that the plugin's guard stands on, with nothing in them. */
export default (options) => {
  const app = Fastify()
  app.addHook('onRequest', (_request, _reply, done) => done())
  app.addHook('preParsing', (_request, _reply, _payload, done) => done())
  app.addHook('preHandler', (_request, _reply, done) => done())
  return build(options, app)
}
