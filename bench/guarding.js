// What a guarded call adds, for each contender to do in its own idiom: a middleware, a sign-in and a result schema.

/** `bare`, `guarded`, or `filtered`, which is `guarded` with our filters in place of our guards. */
export const mode = process.argv[3] ?? 'bare';
export const isGuarded = mode !== 'bare';

export const TOKEN = 'Bearer 4f9c2d7e8b1a4c6d9e0f3a5b7c8d1e2f';
const USERS = new Map([[TOKEN, { id: 'user-1', role: 'customer' }]]);

export const userOf = (authorization) => USERS.get(authorization);

/** The middleware counts calls. */
export const seen = { calls: 0 };

/** The headers of a caller with this token, or with none. */
export const headersOf = (token) => (token ? { authorization: token } : {});
