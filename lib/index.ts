import '../types/fastify.js'

export { gatehouse as default, gatehouse } from './plugin.js'
export type { Gatehouse } from './gatehouse.js'
export type { RouteAccess } from './access/access-table.js'
export type { GatehouseOptions } from './plugin-options.js'

// Routes and controllers
export {
  defineController,
  type ControllerDefinition,
  type ControllerOptions,
} from './routing/controller.js'
export {
  AllowAnonymous,
  Authorize,
  Controller,
  Delete,
  Get,
  Patch,
  Post,
  Put,
  Use,
  UseAuthorization,
} from './routing/decorators.js'
export { AuthorizationHandler } from './routing/handler-class.js'
export type { Endpoint, EndpointOptions } from './routing/endpoint-types.js'
export { defineEndpoint } from './routing/endpoint.js'
export { loadControllers } from './routing/load-controllers.js'

// Binding
export type { Naming } from './binding/schema/naming.js'
export { FromFile, type FileOptions } from './binding/schema/file.js'
export { FromBody, FromCookie, FromHeader, FromQuery, FromRoute } from './binding/schema/sources.js'
export { Restricted, type RestrictedOptions } from './binding/restrictions/restricted.js'
export { Unrestricted } from './binding/restrictions/unrestricted.js'

// Errors
export {
  BadRequestError,
  ClientError,
  ConflictError,
  ForbiddenError,
  NotFoundError,
  UnauthorizedError,
} from './errors/client-error.js'
export type { Duration } from './options/duration.js'
export { err, ok, type Expected } from './errors/expected.js'
export { InvalidInputError, type InputProblem } from './errors/invalid-input.js'
export { problemDetails } from './plan/problem-details.js'

// The pipeline
export { currentUser } from './pipeline/ambient-user.js'
export type { Context, RouteDecision } from './context/context.js'
export type { DecisionEvent } from './plan/callbacks.js'
export { Middleware, type MiddlewareFunction, type Next } from './plan/middleware.js'
export { guestOnly, type Rule } from './plan/rule.js'
export { Stage } from './plan/stage.js'

// Policies
export {
  allOf,
  anonymous,
  anyOf,
  assertion,
  authenticated,
  claim,
  createAuthorizer,
  createPrincipal,
  definePolicies,
  defineResources,
  deny,
  handle,
  inTenant,
  input,
  me,
  not,
  now,
  outranks,
  permission,
  requirement,
  role,
  rolesWith,
  scope,
  toSql,
  where,
  type Authorizer,
  type AuthorizerOptions,
  type ClaimMapping,
  type ClaimPath,
  type Claims,
  type ColumnType,
  type Condition,
  type DatabaseOptions,
  type Decision,
  type Declared,
  type Denial,
  type Filter,
  type Handler,
  type HandlerContext,
  type HandlerResult,
  type Membership,
  type Policy,
  type PolicyRef,
  type PolicyTree,
  type Principal,
  type RecordOf,
  type Requirement,
  type Resource,
  type ResourceRecord,
  type Resources,
  type Role,
  type RoleDefinitions,
  type SqlClause,
  type SqlOptions,
  type UserValue,
  type Where,
} from './policy/index.js'

// Signing in
export type { CustomScheme, Scheme } from './authentication/scheme.js'
export { jwtBearer } from './schemes/bearer/jwt-bearer.js'
export type { JwtBearerOptions } from './schemes/bearer/options.js'
export type { TokenPair, Tokens } from './schemes/bearer/tokens.js'
export { bearerToken } from './schemes/bearer/bearer-token.js'
export { apiKeys, type ApiKeys } from './schemes/api-key/api-keys.js'
export type { ApiKeyRecord, ApiKeysOptions } from './schemes/api-key/options.js'
export { cookieSession } from './schemes/cookie/cookie-session.js'
export type { CookieSessionOptions } from './schemes/cookie/options.js'
export { fetchAsUser, type FetchAsUserOptions } from './schemes/fetch-as-user.js'
export { tokenCookies, type TokenCookiesOptions } from './schemes/cookie/token-cookies.js'

// Ready-made endpoints
export { accountEndpoints } from './accounts/account-endpoints.js'
export type { AccountOptions, FormFailure } from './accounts/options.js'
export { signInThrottle, type SignInThrottle } from './accounts/sign-in-throttle.js'
export { clientEndpoint, type ClientEndpointOptions } from './accounts/client-endpoint.js'

// Credentials
export { memoryStore } from './credentials/store/memory-store.js'
export type { OneTimeTokenIssuer } from './credentials/tokens/one-time-tokens.js'
export { hashPassword, verifyPassword } from './credentials/passwords/passwords.js'
export type { Store } from './credentials/store/store.js'
