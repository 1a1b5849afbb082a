import type { Socket } from 'node:net';
import { dropIfVanished } from './unacknowledged.js';

/** In heartbeats of five seconds. */
const BEATS_TO_PING = 3;
const BEATS_TO_DROP = 9;

/** Finds out whether the peer of a lasting connection is still there. Its pings keep proxies from closing it, too. */
export class Presence {
  #quietBeats = 0;
  #unansweredBeats = 0;

  constructor(private readonly socket: Socket, private readonly ping: () => void) {}

  heard(): void {
    this.#quietBeats = this.#unansweredBeats = 0;
  }

  /** `mustAnswer`: the peer answers pings, and what it sends is being read. */
  beat(mustAnswer: boolean): void {
    this.#unansweredBeats = mustAnswer ? this.#unansweredBeats + 1 : 0;
    if (++this.#quietBeats < BEATS_TO_PING) return;
    if (this.#unansweredBeats >= BEATS_TO_DROP) return void this.socket.destroy();
    if (this.#quietBeats % BEATS_TO_PING === 0) this.ping();
    else dropIfVanished(this.socket);
  }
}
