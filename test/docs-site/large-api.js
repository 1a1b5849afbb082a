const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const param = (name, schema, required = true) => ({ name, schema, required });
const capital = (word) => word[0].toUpperCase() + word.slice(1);

/** Each service's text, the things that it keeps, and the services that it needs. */
const SERVICES = {
  accounts: ['Who the travellers are, and how they sign in.', ['account', 'session'], ['notifications']],
  bookings: [
    'Holds seats and turns them into tickets.',
    ['booking', 'ticket', 'passenger', 'seatHold', 'upgrade', 'voucher', 'group', 'waitlist', 'note'],
    ['accounts', 'fares', 'inventory', 'payments', 'notifications'],
  ],
  disruptions: ['Delays and cancellations, as they happen.', ['incident', 'diversion'], ['timetable', 'bookings']],
  fares: ['What a journey costs today.', ['fare', 'discount'], ['timetable', 'stations']],
  inventory: ['The seats and berths on each train.', ['coach', 'allocation'], ['timetable']],
  journeys: ['Finds ways from one station to another.', ['journey', 'alert'], ['timetable', 'fares', 'disruptions']],
  ledger: ['Every movement of money, in double entry.', ['posting', 'statement'], []],
  loyalty: ['Points and tiers for frequent travellers.', ['reward', 'tier'], ['accounts', 'bookings', 'ledger']],
  notifications: ['يرسل الرسائل إلى المسافرين عبر `SMS` والبريد الإلكتروني.', ['message', 'template'], []],
  payments: ['Takes money, and gives it back.', ['charge', 'refund'], ['ledger', 'accounts']],
  stations: ['Stations, platforms and what they offer.', ['station'], []],
  timetable: ['Which train runs when.', ['train', 'calendar'], ['stations']],
};

const CURRENCIES = Intl.supportedValuesOf('currency').slice(0, 120);
const signedIn = {
  name: 'signedIn', kind: 'guard', refusal: 'unauthorized', reads: { bearer: true }, description: 'Any traveller.',
};
const staff = { name: 'staff', kind: 'guard', refusal: 'forbidden', description: 'Members of staff.' };
const id = param('id', { type: 'string', pattern: '^[a-z]{2}_\\d{6}$', description: 'As `create` gave it.' });
const fields = [
  param('label', { type: 'string', maxLength: 80, description: 'What people call it.', examples: ['Night train'] }),
  param('price', ref('Money'), false),
  param('externalReconciliationReferenceIdentifier', { type: 'string', format: 'uuid' }, false),
];

function signalsOf(service, thing) {
  const type = ref(capital(thing));
  const missing = { code: -32008, message: `There is no such ${thing}.`, data: { 'x-type': 'not_found' } };
  const locked = { code: 4711, message: 'Someone else is changing it.', data: { 'x-type': `${thing}_locked` } };
  const signal = (verb, description, params, schema, method, path, more) => ({
    name: `${service}.${service === 'bookings' ? `${thing}_${verb}` : verb + capital(thing)}`,
    description,
    params,
    result: { name: 'result', schema },
    'x-routes': [{ method, path: `/v2/${service}/${thing}s${path}` }],
    ...more,
  });
  return [
    signal('create', `Makes a new ${thing}.`, fields, type, 'POST', '', { 'x-once': true, 'x-policy': [signedIn] }),
    signal('get', `Reads one ${thing}.`, [id], type, 'GET', '/:id', { 'x-idempotent': true, errors: [missing] }),
    signal('update', `Changes one ${thing}. Fields that are left out stay.`, [id, ...fields], type, 'PATCH', '/:id', {
      'x-policy': [signedIn, staff],
      errors: thing === 'ticket' ? [missing, locked] : [missing],
    }),
    signal('remove', `Deletes one ${thing} for good.`, [id], {}, 'DELETE', '/:id', { 'x-policy': [signedIn, staff] }),
    signal('watch', `Follows every ${thing} as it changes.`, [], { type: 'array', items: type }, 'GET', '', {
      'x-stream': true,
      'x-cursor': true,
    }),
  ];
}

const things = Object.entries(SERVICES).flatMap(([service, [, kept]]) => kept.map((thing) => [service, thing]));
const record = {
  type: 'object',
  required: ['id', 'label'],
  properties: Object.fromEntries([id, ...fields].map(({ name, schema }) => [name, schema])),
};

/** 12 services and 150 signals, 45 of them in one service. */
export const railway = {
  openrpc: '1.3.2',
  info: { title: 'Railway', version: '2.4.0', description: 'Plan journeys, book seats and follow trains.' },
  'x-signalyard': 1,
  'x-services': Object.entries(SERVICES)
    .map(([name, [description, , services]]) => ({ name, description, needs: { services } })),
  methods: things.flatMap(([service, thing]) => signalsOf(service, thing)),
  components: {
    schemas: {
      ...Object.fromEntries(things.map(([, thing]) => [capital(thing), record])),
      Money: {
        type: 'object',
        required: ['cents', 'currency'],
        properties: { cents: { type: 'integer', minimum: 0 }, currency: { type: 'string', enum: CURRENCIES } },
      },
    },
  },
};
