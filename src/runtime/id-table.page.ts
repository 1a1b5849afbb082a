/** What is in flight, by id. A page's calls are few, and each has an id of its own. */
export class IdTable<Entry extends { readonly id: unknown }> extends Map<unknown, Entry> {
  add(entry: Entry): void {
    this.set(entry.id, entry);
  }

  override delete(entry: Entry): boolean {
    return super.delete(entry.id);
  }

  all(): Entry[] {
    return [...this.values()];
  }
}
