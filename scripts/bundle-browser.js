// Builds signalyard/browser twice from the one client core. On a server's runtime it is whole, since a handler may call
// through it. A page gets it without what only servers, brokers and gateways need, and with short private names.
import { existsSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { minify, parseAst } from 'vite';

/**
 * Names that are `undefined` in a page, so that the code which depends on them falls away. This goes by the name alone:
 * nothing else in the browser client may have one of these.
 */
const ABSENT = new Set([
  // Node, and its shared timer
  'process', 'Buffer', 'AggregateError', 'unref', 'slot',
  // The handler that makes a call
  'currentContext', 'parent', 'boundTo', 'isSetup', 'scope', 'isCallersDoing', 'IS_JOB', 'detach', 'forwardMeta',
  '#context', '#scope', 'callersContext', '#listenersContext',
  // Gateways and REST
  '#forwarding', 'isPositional', 'FORWARDED_FOR', 'COOKIE', 'STACK',
  // A signal's limit on a file
  '#maxBytes',
  // Events
  'wrap', 'label', 'home', 'attach', 'publishes',
  // Other channels, and balancing among them
  'brokered', '#brokerKey', 'answersOnly', 'local', 'deliverChunk', 'undelivered', 'unfinished', 'idleTimeout',
  'onIdle', 'load', 'probe', 'intercept', '#interceptors', '#isIntercepted',
  // Options that are checked by a table of kinds
  'checkKinds',
]);

/** Members that nothing outside the browser client sees: no user, no server and no built-in. */
const PRIVATE = `
  abandon abandoned answer answered ask asked broken byCaller byName calls canRead carrier chain
  channel channels client closed consider deliver description descriptions dial download drop expire expires extras
  fail fate fetched field flow forget fresh grant hasItems heard hedge held info isFull isOwed isRepeat isSubscription
  isSuspect isWellWithin itemMappers kind latest leave left mayHedge middleware notice notices onItem onSettled opened
  options owner prime proceed promise recall receive receiveFile released repeatsSource replaceable report request
  resolveEarly retries run runInAsyncScope sendProbe sendsAlone serverBytes service settings settingsFor settled sink
  state stop succeeded suspect take takeAll timeLeft unreadable upload watch watched weight
`.trim().split(/\s+/);

/** A module whose speed matters only on a server has a small twin, `name.page.ts`, with the same exports. */
const twins = {
  name: 'page-twins',
  setup: (plugin) => plugin.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir, importer }) => {
    const twin = resolve(resolveDir, path.replace(/js$/, 'page.ts'));
    return existsSync(twin) && twin !== importer ? { path: twin } : undefined;
  }),
};

/** `options` are esbuild's. */
export async function bundleBrowser(options, { source, page, server }) {
  const textOf = async (more) => (await build({ ...options, ...more, write: false })).outputFiles[0].text;
  await build({ ...options, entryPoints: [source], outfile: server });

  // esbuild makes every top-level constant a `var`, which no minifier may inline.
  const whole = (await textOf({ entryPoints: [source], plugins: [twins] })).replace(/^var (?=[A-Z_\d]+ =)/gm, 'const ');
  const { code, errors } = await minify(page, withoutAbsent(whole), {
    module: true, mangle: false, compress: { target: options.target }, codegen: { removeWhitespace: false },
  });
  if (errors.length > 0) throw new Error(errors.map(({ message }) => message).join('\n'));
  const small = await textOf({ stdin: { contents: code }, mangleProps: RegExp(`^(${PRIVATE.join('|')})$`) });
  // No top-level value is made for a side effect, so a page's bundler may drop those that the page does not reach.
  writeFileSync(page, small.replace(/^var \w+ = (?=[\w.]+\()/gm, '$&/* @__PURE__ */ '));
}

function isAbsent(node) {
  switch (node.type) {
    case 'Identifier': return ABSENT.has(node.name);
    case 'PrivateIdentifier': return ABSENT.has(`#${node.name}`);
    case 'MemberExpression': return !node.computed && isAbsent(node.property);
    case 'CallExpression': return isAbsent(node.callee);
    case 'AssignmentExpression': return isAbsent(node.left);
    case 'BinaryExpression':
      return ['in', 'instanceof', '>'].includes(node.operator) && [node.left, node.right].some(isAbsent);
    default: return false;
  }
}

/** Turns each use of an absent name into `undefined`, and takes out its declarations. */
function withoutAbsent(code) {
  let result = '';
  let done = 0;
  const replace = ({ start }, end, text) => {
    result += code.slice(done, start) + text;
    done = end;
  };
  const visit = (node) => {
    if (node.key && isAbsent(node.key)) return replace(node, node.end + Number(code[node.end] === ','), '');
    if (node.id && isAbsent(node.id)) return undefined;
    if (isAbsent(node)) {
      // In `setTimeout(work).unref?.()`, the timer is still set.
      const { object } = node.callee ?? node;
      const isMade = object?.type === 'CallExpression' && !isAbsent(object);
      return replace(node, node.end, isMade ? `void ${code.slice(object.start, object.end)}` : '(void 0)');
    }
    if (node.callee?.property?.name === 'runInAsyncScope' && isAbsent(node.callee.object)) {
      // Without an async context to enter, the work is simply done.
      replace(node, node.arguments[0].start, '(');
      visit(node.arguments[0]);
      return replace({ start: node.arguments[0].end }, node.end, ')()');
    }
    if (node.declarations?.every(({ id }) => id.properties?.every(({ key }) => key && isAbsent(key)))) {
      return replace(node, node.end, '');
    }
    const children = Object.values(node).flat().filter((child) => typeof child?.type === 'string');
    return children.sort((a, b) => a.start - b.start).forEach(visit);
  };
  visit(parseAst(code));
  return result + code.slice(done);
}
