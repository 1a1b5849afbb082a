import type { Socket } from 'node:net';
import { progressOf } from './congestion.js';
import { dropIfVanished } from './unacknowledged.js';

/** In heartbeats of five seconds. */
const BEATS_TO_PING = 3;
const BEATS_TO_DROP = 9;

/** Finds out whether the peer of a lasting connection is still there. Its pings keep proxies from closing it, too. */
export class Presence {
  #quietBeats = 0;
  #unansweredBeats = 0;
  #progress = 0;

  constructor(private readonly socket: Socket, private readonly ping: () => void) {}

  heard(): void {
    this.#quietBeats = this.#unansweredBeats = 0;
  }

  /** `isPaused`: what the peer sends is not being read. */
  beat(answersPings: boolean, isPaused: boolean): void {
    // A ping waits behind what is unsent, so a peer that is behind shows that it is there by reading.
    const isBehind = this.socket.writableNeedDrain;
    const progress = progressOf(this.socket);
    if (isBehind && progress > this.#progress) this.heard();
    this.#progress = progress;
    const mustAnswer = answersPings && (isBehind || !isPaused);
    this.#unansweredBeats = mustAnswer ? this.#unansweredBeats + 1 : 0;
    if (++this.#quietBeats < BEATS_TO_PING) return;
    if (this.#unansweredBeats >= BEATS_TO_DROP) return void this.socket.destroy();
    if (this.#quietBeats % BEATS_TO_PING === 0 && !isBehind) this.ping();
    dropIfVanished(this.socket);
  }
}
