import { createRequire, SourceMap } from 'node:module';
import { dirname } from 'node:path';
import type TypeScript from 'typescript';

const DECORATOR = /(^|[({,;])\s*@[A-Za-z_$]/m;
/** What jiti's code for a decorated field throws. It runs only where the project's compiler is not installed. */
const FIELD_FAILURE = /Decorating class property failed\.[^"']*/;
const NEEDS_COMPILER = 'A decorator on a field needs the TypeScript compiler: npm install typescript';

/** The source maps of the files that the project's compiler has rewritten. jiti itself keeps lines where they are. */
const maps = new Map<string, SourceMap>();

/** Loads TypeScript with jiti, under the nearest tsconfig.json. */
export async function importTypeScript(file: string): Promise<object> {
  const { createJiti } = await import('jiti');
  const options = { fsCache: false, interopDefault: false, tsconfigPaths: true };
  const { transform } = createJiti(file, options).options;
  return await createJiti(file, {
    ...options,
    transform(given) {
      const source = given.ts && given.filename ? withoutDecorators(given.source, given.filename) : given.source;
      const made = transform!({ ...given, source });
      return { ...made, code: made.code.replace(FIELD_FAILURE, NEEDS_COMPILER) };
    },
  }).import(file);
}

/** The line of the user's file that a line in a stack trace stands for. */
export function sourceLine(file: string, line: number): number {
  const entry = maps.get(file)?.findEntry(line - 1, Number.MAX_SAFE_INTEGER);
  return entry && 'originalLine' in entry ? entry.originalLine + 1 : line;
}

/** jiti cannot decorate fields, and knows one kind of decorator. The project's own compiler follows its tsconfig. */
function withoutDecorators(source: string, fileName: string): string {
  const ts = DECORATOR.test(source) ? compilerFor(fileName) : undefined;
  if (!ts) return source;
  const configFile = ts.findConfigFile(dirname(fileName), ts.sys.fileExists);
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  const own = (configFile && ts.getParsedCommandLineOfConfigFile(configFile, {}, host)?.options) || {};
  const { experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields, verbatimModuleSyntax } = own;
  const { outputText, sourceMapText, diagnostics = [] } = ts.transpileModule(source, {
    fileName,
    reportDiagnostics: true,
    compilerOptions: {
      experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields, verbatimModuleSyntax,
      target: Math.min(own.target ?? Infinity, ts.ScriptTarget.ES2022),
      module: ts.ModuleKind.Preserve,
      sourceMap: true,
    },
  });
  // The compiler writes code in spite of a syntax error. jiti will report it.
  if (diagnostics.some(({ file }) => file)) return source;
  maps.set(fileName, new SourceMap(JSON.parse(sourceMapText!)));
  return outputText;
}

function compilerFor(file: string): typeof TypeScript | undefined {
  try {
    const ts = createRequire(file)('typescript') as Partial<typeof TypeScript>;
    return ts.transpileModule && ts as typeof TypeScript;
  } catch {
    return undefined;
  }
}
