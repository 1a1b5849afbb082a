import { type Infer, type InferInput, type Scope, schema as s, Services } from 'signalyard';
import { typeOf } from './exactly.js';

const Pot = s.Object({ name: String, litres: Number, isGlazed: Boolean, fired: Date });
typeOf({} as Infer<typeof Pot>).is<{ name: string; litres: number; isGlazed: boolean; fired: Date }>(true);
typeOf({} as InferInput<typeof Pot>['fired']).is<Date | string>(true);

typeOf(Pot.clone(['name'], { opt: true }).validate({})).is<{ name: string } | undefined>(true);
Pot.validate({}, (_error, pot) => typeOf(pot.litres).is<number>(true));
typeOf(['1', '2'].map(s.Number().validate)).is<number[]>(true);

const setup = (it: Scope) => it.on('greet', { name: String }, ({ name }) => name.length);
const greeter = Services().add('greeter', setup);
typeOf(await greeter.greet({ name: 'a' })).is<number>(true);
// @ts-expect-error a number is no text
await greeter.greet({ name: 1 });
