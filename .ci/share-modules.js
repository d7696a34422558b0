// A build step that lets copies of this package in one realm share one runtime. A program gets several
// when it loads the package by both `import` and `require`, or when a bundler builds it into layers.
//
// Each source module that holds a class or any state has that part wrapped in a function. The first
// copy to need the module runs it, and later ones take its exports from a registry on the global
// object. Sharing module by module still works when a bundler has dropped most of the first copy.
// The registry is named after a hash of the source, so other versions never meet in it.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

// React differs between a bundler's layers, and pages are sent to the browser as their source text.
const NOT_SHARED = /^(react|cli)\/|\/page\//;
// These look as if they held state. But their constants never change and their classes are private, so a
// second copy does no harm, and each wrapper adds to every user's bundle.
const STATELESS = [
  /^containers\//,
  /^core\/arguments\/rules\./,
  /^core\/fan-in\/(first-success|join)\./,
  /^core\/interop\/from\./,
  /^core\/lifecycle\/outcome\./,
  /^core\/runtime\/(job-queue|request-runner|shapes|sliced-runner)\./,
  /^core\/running\/(child-set|context)\./,
  /^core\/scheduling\/(subclass-adapter|task-action)\./,
];
const RUNTIME = 'taskloom:shared-modules';

const hasModifier = (node, kind) => node.modifiers?.some((each) => each.kind === kind) === true;
const isExported = (statement) => hasModifier(statement, ts.SyntaxKind.ExportKeyword);

function staysOutside(statement) {
  return (
    ts.isImportDeclaration(statement) ||
    ts.isExportDeclaration(statement) ||
    ts.isInterfaceDeclaration(statement) ||
    ts.isTypeAliasDeclaration(statement) ||
    ts.isEnumDeclaration(statement) ||
    hasModifier(statement, ts.SyntaxKind.DeclareKeyword)
  );
}

/** True for a value of which a second copy would do as well as the first. */
function isInterchangeable(value) {
  if (ts.isAsExpression(value) || ts.isPrefixUnaryExpression(value)) {
    return isInterchangeable(value.expression ?? value.operand);
  }
  if (ts.isBinaryExpression(value)) return [value.left, value.right].every(isInterchangeable);
  return ts.isLiteralExpression(value) || ts.isArrowFunction(value) || ts.isIdentifier(value);
}

function holdsState(statement, text) {
  if (ts.isFunctionDeclaration(statement)) return false;
  if (ts.isClassDeclaration(statement)) {
    // Two copies of a class do no harm if nothing can tell their instances apart.
    const telling = /\b(instanceof|static)\b|#\w+ in |(?<!this)\.#/;
    return isExported(statement) || telling.test(text);
  }
  if (!ts.isVariableStatement(statement)) return true;
  const { flags, declarations } = statement.declarationList;
  const isConstant = (flags & ts.NodeFlags.Const) !== 0;
  return !isConstant || !declarations.every(({ initializer }) => isInterchangeable(initializer));
}

function namesIn(binding) {
  if (ts.isIdentifier(binding)) return [binding.text];
  return binding.elements.flatMap((element) => (element.name ? namesIn(element.name) : []));
}

function declaredBy(statement) {
  if (!ts.isVariableStatement(statement)) return statement.name ? [statement.name.text] : [];
  return statement.declarationList.declarations.flatMap(({ name }) => namesIn(name));
}

/** The identifiers in a statement, but for those in types and those after a dot. */
function identifiersIn(node, found = []) {
  const { parent } = node;
  const isMember = ts.isPropertyAccessExpression(parent) && parent.name === node;
  if (ts.isIdentifier(node) && !isMember) found.push(node);
  if (!ts.isTypeNode(node) || ts.isExpressionWithTypeArguments(node)) {
    ts.forEachChild(node, (child) => void identifiersIn(child, found));
  }
  return found;
}

function isPlainConstant({ declarationList }) {
  const isPlain = ({ initializer }) =>
    ts.isNumericLiteral(initializer) || ts.isStringLiteral(initializer);
  return declarationList?.flags & ts.NodeFlags.Const && declarationList.declarations.every(isPlain);
}

/** What needs no sharing. Left outside the shared part it costs less, and a bundler can drop it. */
function freeStatements(body) {
  let free = body.filter((each) => ts.isFunctionDeclaration(each) || isPlainConstant(each));
  for (;;) {
    const shared = body.filter((each) => !free.includes(each));
    const inside = new Set(shared.flatMap(declaredBy));
    const exported = new Set(shared.filter(isExported).flatMap(declaredBy));
    // What the shared part may call as it loads, before its exports exist.
    const called = new Set(shared);
    for (const caller of called) {
      const mentioned = new Set(identifiersIn(caller).map((name) => name.text));
      for (const each of free) if (mentioned.has(declaredBy(each)[0])) called.add(each);
    }
    const isRead = (name) => name.parent.name !== name && name.parent.propertyName !== name;
    const isFree = (each) =>
      identifiersIn(each).every(
        (name) =>
          !inside.has(name.text) || (exported.has(name.text) && isRead(name) && !called.has(each)),
      );
    if (free.every(isFree)) return free;
    // Overloads stay together.
    const bound = free.filter((each) => !isFree(each)).flatMap(declaredBy);
    free = free.filter((each) => !bound.includes(declaredBy(each)[0]));
  }
}

/** The module with its body shared, or `undefined` if it has nothing to share. */
function wrap(path, text, slot) {
  const { statements } = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
  const body = statements.filter((statement) => !staysOutside(statement));
  if (!body.some(isExported) || !body.some((each) => holdsState(each, text))) return undefined;
  if (body.some((each) => isExported(each) && each.declarationList?.flags & ts.NodeFlags.Let)) {
    throw new Error(
      `${path} exports a variable that can change, which other copies would not see.`,
    );
  }
  const free = freeStatements(body);
  const shared = body.filter((each) => !free.includes(each));
  const names = [...new Set(shared.filter(isExported).flatMap(declaredBy))];
  const textOf = ({ pos, end }) => text.slice(pos, end);
  const withoutExport = (statement) => {
    const keyword = statement.modifiers?.find(({ kind }) => kind === ts.SyntaxKind.ExportKeyword);
    if (keyword === undefined) return textOf(statement);
    return (
      text.slice(statement.pos, keyword.end - 'export'.length) +
      text.slice(keyword.end, statement.end)
    );
  };
  // The outer names differ from the inner ones, or esbuild would number those, and users would see it.
  const withOuterNames = (statement) => {
    const uses = identifiersIn(statement).filter((name) => names.includes(name.text));
    const cuts = [statement.pos, ...uses.map((name) => name.getStart()), statement.end];
    return cuts
      .slice(1)
      .map((end, at) => text.slice(cuts[at], end))
      .join('$');
  };
  const share = (result) =>
    `/* @__PURE__ */ shareModule(${slot}, () => {${shared.map(withoutExport).join('\n')}\nreturn ${result};});`;
  const outer = names.map(
    (name, at) => `const $${name} = /* @__PURE__ */ exportOf($module, ${at});`,
  );
  return [
    ...statements.filter(staysOutside).map(textOf),
    `import { shareModule, exportOf } from '${RUNTIME}';`,
    ...free.map(withOuterNames),
    names.length === 1
      ? `const $${names} = ${share(names)}`
      : [`const $module = ${share(`[${names}]`)}`, ...outer].join('\n'),
    `export { ${names.map((name) => `$${name} as ${name}`)} };`,
  ].join('\n');
}

function runtimeFor(build) {
  return `
    const key = Symbol.for('taskloom ${build}');
    const modules = globalThis[key] ?? new Map();
    // This fails quietly if the global object is frozen, and the copies then refuse each other.
    Reflect.defineProperty(globalThis, key, { value: modules });
    export function shareModule(slot, run) {
      if (!modules.has(slot)) modules.set(slot, run());
      return modules.get(slot);
    }
    export function exportOf(module, at) {
      return module[at];
    }`;
}

/** An esbuild plugin. All builds that it is used in share their modules. */
export function shareModules(version) {
  const root = resolve('src');
  const nameOf = (path) => path.split(sep).join('/');
  const files = readdirSync(root, { recursive: true })
    .map(nameOf)
    .filter((name) => name.endsWith('.ts'))
    .sort();
  const texts = files.map((name) => readFileSync(join(root, name), 'utf8'));
  const hash = createHash('sha256')
    .update(JSON.stringify([files, texts]))
    .digest('hex');
  const wrapped = new Map();
  return {
    name: 'share-modules',
    setup(build) {
      build.onResolve({ filter: new RegExp(`^${RUNTIME}$`) }, () => ({
        path: 'registry',
        namespace: 'shared',
      }));
      build.onLoad({ filter: /./, namespace: 'shared' }, () => ({
        contents: runtimeFor(`${version} ${hash.slice(0, 12)}`),
      }));
      build.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const name = nameOf(relative(root, path));
        const slot = files.indexOf(name);
        if (slot < 0 || [NOT_SHARED, ...STATELESS].some((each) => each.test(name)))
          return undefined;
        if (!wrapped.has(slot)) wrapped.set(slot, wrap(path, texts[slot], slot));
        const contents = wrapped.get(slot);
        return contents === undefined ? undefined : { contents, loader: 'ts' };
      });
    },
  };
}
