export { type Claims, jwt, type JwtOptions } from './jwt.js';
export { rateLimit, type RateLimitOptions } from './rate-limit.js';
