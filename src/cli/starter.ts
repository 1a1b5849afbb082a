import { randomBytes } from 'node:crypto';

/** The files of a new project. `signalyard` is what its package.json says of that dependency. */
export function starterFiles(name: string, signalyard: string): [path: string, text: string][] {
  const manifest = {
    name,
    private: true,
    type: 'module',
    scripts: {
      start: 'signalyard serve',
      dev: 'signalyard serve --watch',
      test: 'tsc && node --import jiti/register --test test/*.test.ts',
    },
    dependencies: { signalyard },
    devDependencies: { '@types/node': '^20.19.0', jiti: '^2.7.0', typescript: '~6.0.0' },
  };
  return [
    ['package.json', `${JSON.stringify(manifest, null, 2)}\n`],
    ['tsconfig.json', TSCONFIG],
    ['signalyard.config.ts', CONFIG],
    ['services/notes.ts', SERVICE],
    ['guards.ts', GUARDS],
    ['test/notes.test.ts', TEST],
    ['.env', `API_TOKEN=${randomBytes(24).toString('hex')}\n`],
    ['.gitignore', 'node_modules\n.env\n'],
    ['README.md', `# ${name}\n${README}`],
  ];
}

const TSCONFIG = `{
  "compilerOptions": {
    "target": "es2023",
    "module": "nodenext",
    "types": ["node"],
    "strict": true,
    "noEmit": true,
    "allowImportingTsExtensions": true,
    "verbatimModuleSyntax": true,
    "skipLibCheck": true
  }
}
`;

const CONFIG = `import { defineConfig } from 'signalyard';

export default defineConfig({
  // Each file in this folder is a service, named after it.
  services: 'services',
  // The port offers only what \`expose\` names.
  http: { port: 7001, expose: ['notes.*'] },
});
`;

const SERVICE = `import { schema, type Scope } from 'signalyard';
import { signedIn } from '../guards.ts';

const Note = schema.Named('Note', schema.Obj({ id: schema.Integer(), text: schema.String(), author: schema.String() }));

export function setup(s: Scope) {
  // These last as long as the process. Put your database here.
  const notes: { id: number; text: string; author: string }[] = [];

  return s
    .on('list', { _doc: 'Lists the notes.' }, () => notes, { result: s.Array([Note]), idempotent: true })
    // Every signal from here on needs the token.
    .guard(signedIn)
    .on('add', { _doc: 'Adds a note.', text: s.String({ minLength: 1, maxLength: 500 }) }, ({ text }, { context }) => {
      const note = { id: notes.length + 1, text, author: context.user };
      notes.push(note);
      return note;
    }, { result: Note });
}
`;

const GUARDS = `import { createHash, timingSafeEqual } from 'node:crypto';
import { guard } from 'signalyard';

const hash = (text: unknown) => createHash('sha256').update(String(text)).digest();

/** What it returns joins \`call.context\`. For JSON Web Tokens, use \`jwt\` from signalyard/guards. */
export const signedIn = guard('signedIn', ({ meta }) => {
  const token = process.env.API_TOKEN;
  if (!token) return false;
  return timingSafeEqual(hash(meta.authorization), hash(\`Bearer \${token}\`)) && { user: 'owner' };
}, { _doc: 'Whoever has the \`API_TOKEN\`.', reads: { bearer: true } });
`;

const TEST = `import assert from 'node:assert/strict';
import { test, type TestContext } from 'node:test';
import { Services } from 'signalyard';
import { setup } from '../services/notes.ts';

process.env.API_TOKEN = 'test-token';
const asOwner = { meta: { authorization: 'Bearer test-token' } };

/** Runs the service in this process. It gives the same values and errors as over a network. */
function start(t: TestContext) {
  const services = Services();
  t.after(() => services.close());
  return services.add('notes', setup);
}

test('a note that is added is listed', async (t) => {
  const notes = start(t);
  await notes.add({ text: 'Buy tea' }, asOwner);
  assert.deepEqual(await notes.list(), [{ id: 1, text: 'Buy tea', author: 'owner' }]);
});

test('adding a note needs the token', async (t) => {
  await assert.rejects(start(t).add({ text: 'Buy tea' }), { type: 'unauthorized' });
});

test('an empty note is refused', async (t) => {
  await assert.rejects(start(t).add({ text: '' }, asOwner), { type: 'invalid_params' });
});
`;

const README = `
\`\`\`sh
npm install
npm test      # checks the types, and runs the tests
npm start     # or \`npm run dev\`, which reloads at each change
\`\`\`

The docs, with a console to try each signal, are at http://localhost:7001/docs/. From another terminal:

\`\`\`sh
npx signalyard list
npx signalyard call notes.add '{"text": "Buy tea"}' --token TOKEN
npx signalyard call notes.list
\`\`\`

\`TOKEN\` is the \`API_TOKEN\` in \`.env\`, a file to keep out of your repository.

To add a service, put a file in \`services/\`, and name it under \`expose\` in \`signalyard.config.ts\`.
`;
