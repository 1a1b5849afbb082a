// Stands in for a database: one JSON file, and a file for each attachment.
import { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Ticket {
  id: number;
  title: string;
  author: string;
  closedBy?: string;
  attachment?: { key: string; name: string; type: string; size: number };
}

export interface Activity {
  id: number;
  at: string;
  text: string;
}

interface State {
  /** In both lists, an `id` is the position, counted from 1. */
  tickets: Ticket[];
  activity: Activity[];
  sessions: { token: string; user: string }[];
}

const SAMPLES = [
  ['Grace', 'The printer on the second floor is jammed'],
  ['Alan', 'VPN drops every hour'],
  ['Edsger', 'A second monitor for the new desk'],
  ['Barbara', 'Calendar invitations arrive twice'],
  ['Grace', 'The projector in room 4 shows only blue'],
  ['Alan', 'Locked out of the billing dashboard'],
  ['Barbara', 'Guest Wi-Fi for Thursday’s workshop'],
];

export class Store extends EventEmitter<{ activity: [] }> {
  readonly state: State = { tickets: [], activity: [], sessions: [] };
  readonly #folder: string;

  constructor(folder: string) {
    super();
    this.setMaxListeners(0);
    this.#folder = folder;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (existsSync(this.pathOf('desk.json'))) this.state = JSON.parse(readFileSync(this.pathOf('desk.json'), 'utf8'));
    else for (const [author, title] of SAMPLES) this.open({ author, title });
  }

  pathOf(name: string): string {
    return join(this.#folder, name);
  }

  open(fields: Omit<Ticket, 'id'>): Ticket {
    const ticket = { id: this.state.tickets.length + 1, ...fields };
    this.state.tickets.push(ticket);
    this.record(`${ticket.author} opened #${ticket.id}`);
    return ticket;
  }

  /** Saves a change before anyone hears of it, so that a cursor never points past what a restart would find. */
  record(text: string): void {
    this.state.activity.push({ id: this.state.activity.length + 1, at: new Date().toISOString(), text });
    this.save();
    this.emit('activity');
  }

  save(): void {
    writeFileSync(this.pathOf('desk.new'), JSON.stringify(this.state));
    renameSync(this.pathOf('desk.new'), this.pathOf('desk.json'));
  }
}
