import type { Command } from 'commander';

/** What each command's help ends with: its arguments, as they would be typed. */
const EXAMPLES = {
  init: ['my-app'],
  serve: ['services/ --watch', 'services/ --split', 'services/ --only orders --connect stock=tcp://localhost:7002'],
  call: ['http://localhost:7001 stock.level \'{"sku": "TEA-001"}\'', 'http://localhost:7001 orders.place @order.json'],
  list: ['http://localhost:7001'],
  emit: ['nats://localhost orderPlaced \'{"orderId": "order-1"}\''],
  'dead-letters': [
    'list nats://localhost mail', 'replay nats://localhost mail --id order-1', 'purge amqp://localhost mail',
  ],
  docs: ['services/ --out site'],
  describe: ['services/ --out openrpc.json'],
  types: ['http://localhost:7001 --out services.d.ts'],
  diff: ['openrpc.json services/'],
  mock: ['openrpc.json --http 7001'],
  explain: ['services/'],
  openapi: ['services/ --routes routes.json --out openapi.json'],
  mcp: ["http://localhost:7001 'catalog.*' orders.place"],
  registry: ['--tcp 7400'],
};

/** A command cannot be added without an example. */
export type CommandName = keyof typeof EXAMPLES;

/** Ends the help of a command, and of those under it, with its examples. */
export function addExamples(command: Command, name: CommandName): void {
  const show = (owner: Command, examples: string[]) => owner.addHelpText('after', [
    `\nExample${examples.length > 1 ? 's' : ''}:`,
    ...examples.map((example) => `  signalyard ${name} ${example}`),
  ].join('\n'));
  show(command, EXAMPLES[name]);
  for (const under of command.commands) show(under, EXAMPLES[name].filter((text) => text.startsWith(under.name())));
}
