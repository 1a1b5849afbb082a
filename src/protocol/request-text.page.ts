import type { Request } from './messages.js';

export const requestText: (request: Request) => string = JSON.stringify;
