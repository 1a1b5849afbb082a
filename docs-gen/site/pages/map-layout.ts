/** A place in the map's grid: a service, or a point where a track crosses a column. */
export interface Stop {
  name?: string;
  column: number;
  /** From the middle of the column, in the heights of a service's row. */
  row: number;
}

/** A line from left to right, through one stop in each column on its way. */
export interface Track {
  stops: Stop[];
  /** Its left end needs its right end, and the other way round. Both hold for services that need each other. */
  forward: boolean;
  backward: boolean;
}

/** The services, each before those that it needs, as far as cycles allow. */
export function callersFirst(needs: Map<string, string[]>): string[] {
  const seen = new Set<string>();
  const finished: string[] = [];
  const visit = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    needs.get(name)?.forEach(visit);
    finished.push(name);
  };
  [...needs.keys()].forEach(visit);
  return finished.reverse();
}

const heightOf = ({ name }: Stop): number => (name === undefined ? 0.35 : 1);

/** Orders each column by where its tracks come from, which keeps most of them from crossing. */
function assignRows(columns: Stop[][], before: Map<Stop, Stop[]>): void {
  const pull = (stop: Stop): number => {
    const sources = before.get(stop) ?? [];
    return sources.reduce((sum, source) => sum + source.row, 0) / (sources.length || 1);
  };
  for (const column of columns) {
    // Where nothing else decides, the tracks that pass go on both sides of the services.
    const isAbove = (stop: Stop): number => Number(stop.name === undefined && column.indexOf(stop) % 2 === 0);
    const ordered = column.toSorted((a, b) => pull(a) - pull(b) || isAbove(b) - isAbove(a));
    let edge = -column.reduce((sum, stop) => sum + heightOf(stop), 0) / 2;
    for (const stop of ordered) {
      stop.row = edge + heightOf(stop) / 2;
      edge += heightOf(stop);
    }
  }
}

/** Where a track meets the service at one of its ends: from -0.5, the top of that side, to 0.5. */
export function portOf(track: Track, end: 'start' | 'end', tracks: Track[]): number {
  const [own, next] = end === 'start' ? [0, 1] : [-1, -2];
  const sharing = tracks.filter(({ stops }) => stops.at(own) === track.stops.at(own))
    .sort((a, b) => a.stops.at(next)!.row - b.stops.at(next)!.row);
  return (sharing.indexOf(track) + 0.5) / sharing.length - 0.5;
}

/** Sets out who needs whom in columns, so that no track passes behind a service. */
export function layOutMap(needs: Map<string, string[]>): { columns: Stop[][]; tracks: Track[] } {
  const columns: Stop[][] = [];
  const place = (column: number, name?: string): Stop => {
    const stop = { name, column, row: 0 };
    (columns[column] ??= []).push(stop);
    return stop;
  };
  const wants = (from: Stop, to: string): boolean => needs.get(from.name!)?.includes(to) ?? false;

  const services: Stop[] = [];
  const tracks: Track[] = [];
  const before = new Map<Stop, Stop[]>();
  for (const name of callersFirst(needs)) {
    const linked = services.filter((other) => wants(other, name) || needs.get(name)?.includes(other.name!));
    const service = place(Math.max(-1, ...linked.map((other) => other.column)) + 1, name);
    services.push(service);
    for (const start of linked) {
      const stops = [start];
      while (stops.at(-1)!.column < service.column - 1) stops.push(place(stops.at(-1)!.column + 1));
      stops.push(service);
      stops.slice(1).forEach((stop, index) => before.set(stop, [...(before.get(stop) ?? []), stops[index]]));
      tracks.push({ stops, forward: wants(start, name), backward: wants(service, start.name!) });
    }
  }
  assignRows(columns, before);
  return { columns, tracks };
}
