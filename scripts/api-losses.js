// Finds what a package's declarations have lost since an earlier build. It follows types by their structure, so the
// names of types that are not exported play no part.
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import ts from 'typescript';

const { SignatureKind, SymbolFlags, TypeFlags } = ts;
const COMPILER = { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'], strict: true };
const MEANINGS = { value: SymbolFlags.Value, type: SymbolFlags.Type };
/** Functions and type arguments may nest without end. */
const MAX_NESTING = 4;

/** Each entry point, export, member and literal value that the package in `before` has, and that in `after` lacks. */
export function lossesBetween(before, after) {
  const [oldEntries, newEntries] = [before, after].map(entriesOf);
  const program = ts.createProgram([...oldEntries.values(), ...newEntries.values()], COMPILER);
  const checker = program.getTypeChecker();
  const compare = comparer(checker, before);
  const exportsOf = (file) => {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing: build first`);
    return new Map(checker.getExportsOfModule(checker.getSymbolAtLocation(source)).map((symbol) => (
      [symbol.name, symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol])));
  };
  const typeOf = { value: checker.getTypeOfSymbol, type: checker.getDeclaredTypeOfSymbol };

  return [...oldEntries].flatMap(([entry, file]) => {
    if (!newEntries.has(entry)) return [`${entry}: the entry point`];
    const kept = exportsOf(newEntries.get(entry));
    return [...exportsOf(file)].flatMap(([name, symbol]) => Object.entries(MEANINGS).flatMap(([meaning, flags]) => {
      if (!(symbol.flags & flags)) return [];
      if (!(kept.get(name)?.flags & flags)) return [`${entry}: the ${meaning} ${name}`];
      return compare([typeOf[meaning](symbol)], [typeOf[meaning](kept.get(name))], `${entry}: ${name}`);
    }));
  });
}

/** The compiler's errors in programs that import the package in `folder`. */
export function errorsAgainst(folder, programs) {
  const paths = Object.fromEntries([...entriesOf(folder)].map(([entry, file]) => [entry, [file]]));
  const javascript = { allowJs: true, checkJs: true, noImplicitAny: false, maxNodeModuleJsDepth: 2 };
  const program = ts.createProgram(programs, { ...COMPILER, ...javascript, paths, noEmit: true });
  return programs.flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)))
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `${relative('.', file.fileName)}:${line}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
}

function entriesOf(folder) {
  const { name, exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return new Map(Object.entries(exports)
    .map(([path, target]) => [path, target.default ?? target])
    .filter(([, file]) => file.endsWith('.js'))
    .map(([path, file]) => [name + path.slice(1), join(folder, file.replace(/\.js$/, '.d.ts'))]));
}

/** Its function takes lists of types, since a union or overloads offer several. A member is kept if any has it. */
function comparer(checker, before) {
  const followed = new Set();
  const isOwn = ({ declarations = [] }) => declarations.some((each) => (
    join(each.getSourceFile().fileName).startsWith(join(before, 'dist') + sep)));
  const partsOf = (types) => types
    .map((type) => (type.flags & TypeFlags.Instantiable ? checker.getBaseConstraintOfType(type) ?? type : type))
    .flatMap((type) => (type.isUnion() ? type.types : [type]));
  /** An argument whose type is only worked out at a call. The released programs hold these, by being compiled. */
  const isDeferred = (type) => type.flags & TypeFlags.IndexedAccess && type.objectType.flags & TypeFlags.Conditional
    && partsOf([type]).some(({ flags }) => flags & TypeFlags.Unknown);
  const membersOf = (types) => types.flatMap((type) => checker.getPropertiesOfType(type));
  const signaturesOf = (types, kind) => types.flatMap((type) => checker.getSignaturesOfType(type, kind));
  const contentsOf = (types) => types
    .filter((type) => ['Array', 'ReadonlyArray', 'Promise'].includes(type.symbol?.name))
    .flatMap((type) => checker.getTypeArguments(type));

  function* members(olds, news, path) {
    const [had, has] = [membersOf(olds).filter(isOwn), membersOf(news)];
    // The name of a member that a symbol keys differs from build to build.
    for (const name of new Set(had.map((member) => member.name).filter((each) => !each.startsWith('__@')))) {
      const [was, is] = [had, has].map((list) => list.filter((member) => member.name === name));
      if (is.length === 0) yield `${path}.${name}`;
      else if (!followed.has(was[0].declarations[0])) {
        followed.add(was[0].declarations[0]);
        yield* compare(was.map(checker.getTypeOfSymbol), is.map(checker.getTypeOfSymbol), `${path}.${name}`);
      }
    }
  }

  function* signatures(olds, news, path, nesting) {
    for (const [kind, mark] of [[SignatureKind.Call, '()'], [SignatureKind.Construct, ' new()']]) {
      const [was, is] = [olds, news].map((types) => signaturesOf(types, kind));
      if (was.length === 0) continue;
      if (is.length === 0) return yield path + mark;
      const follow = (pick, step) => compare(was.map(pick), is.map(pick), path + step, nesting + 1);
      yield* follow((signature) => signature.getReturnType(), mark);
      // A rest parameter may stand for several.
      const count = Math.max(...was.map(({ parameters }) => parameters.length)) + 2;
      for (let at = 0; at < count; at++) {
        yield* follow((signature) => signature.getTypeParameterAtPosition(at), `(argument ${at + 1})`);
      }
    }
  }

  function compare(oldTypes, newTypes, path, nesting = 0) {
    const [olds, news] = [oldTypes, newTypes].map(partsOf);
    if (olds.length === 0 || nesting > MAX_NESTING || newTypes.some(isDeferred)) return [];
    const isKept = (literal) => news.some((type) => checker.isTypeAssignableTo(literal, type));
    return [
      ...new Set(olds.filter((type) => type.isLiteral() && !isKept(type))
        .map((type) => `${path} = ${checker.typeToString(type)}`)),
      ...members(olds, news, path),
      ...signatures(olds, news, path, nesting),
      ...compare(contentsOf(olds), contentsOf(news), `${path}[]`, nesting + 1),
    ];
  }
  return compare;
}
