import { QueryClient } from '@tanstack/react-query';
import { Services } from 'signalyard/browser';
import type { setup } from '../services/desk.ts';

export const desk = Services().connect<typeof setup>('desk', '/rpc');

// The client has already sent again whatever is safe to send again.
export const cache = new QueryClient({ defaultOptions: { queries: { retry: false } } });
