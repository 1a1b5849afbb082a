/** A function that makes something, with or without `new`. */
export interface Factory<Args extends unknown[], Made> {
  (...args: Args): Made;
  new (...args: Args): Made;
}

export function factory<Args extends unknown[], Made>(make: (...args: Args) => Made): Factory<Args, Made> {
  return function (...args: Args) {
    return make(...args);
  } as Factory<Args, Made>;
}
