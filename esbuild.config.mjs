// Bundles the command, its writing thread and the report's viewer. The library is what `tsc` emits.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import ts from "typescript";

const { AmpersandAmpersandToken, BarBarToken, ExclamationToken } = ts.SyntaxKind;
const { BooleanLiteral, Object: AnyObject, Undefined } = ts.TypeFlags;

/** The folders on the path of each packet. No value reaches them from a caller, so their types can be trusted. */
const PER_PACKET = /[\\/]src[\\/](decode|flow|inference)[\\/].*\.ts$/;

const config = ts.parseJsonConfigFileContent(JSON.parse(readFileSync("tsconfig.json", "utf8")), ts.sys, resolve());
const program = ts.createProgram(config.fileNames, config.options);
const checker = program.getTypeChecker();

function isOnly(node, flags) {
  const type = checker.getTypeAtLocation(node);
  return (type.isUnion() ? type.types : [type]).every((each) => each.flags & flags);
}

function isLogical(node) {
  return ts.isBinaryExpression(node) && [AmpersandAmpersandToken, BarBarToken].includes(node.operatorToken.kind);
}

function isNegation(node) {
  return ts.isPrefixUnaryExpression(node) && node.operator === ExclamationToken;
}

/** Whether all that matters of an expression is whether it is truthy. */
function isTested(node) {
  const { parent } = node;
  if (ts.isParenthesizedExpression(parent)) return isTested(parent);
  if (isLogical(parent)) return isTested(parent) || (node === parent.left && isOnly(node, BooleanLiteral));
  return isNegation(parent) || ts.isIfStatement(parent) || ts.isWhileStatement(parent) || node === parent.condition;
}

/**
 * V8 tests `if (send)` against every falsy value, which takes five branches. The types allow only one of those, so this
 * spells it out as `send !== undefined`, or a flag as `flag === true`. docs/performance.md gives the gain.
 */
function withPlainTests(node) {
  let text = "";
  let copied = node.pos;
  node.forEachChild((child) => {
    text += node.getSourceFile().text.slice(copied, child.pos) + withPlainTests(child);
    copied = child.end;
  });
  text += node.getSourceFile().text.slice(copied, node.end);
  const isValue = ts.isIdentifier(node) || ts.isPropertyAccessExpression(node) || ts.isCallExpression(node);
  if (!isValue || !isTested(node) || isOnly(node, Undefined)) return text;
  if (isOnly(node, BooleanLiteral | Undefined)) return ` (${text} === true)`;
  return isOnly(node, AnyObject | Undefined) ? ` (${text} !== undefined)` : text;
}

const plainTests = {
  name: "plain-tests",
  setup({ onLoad }) {
    onLoad({ filter: PER_PACKET }, ({ path }) => ({
      contents: withPlainTests(program.getSourceFile(path)),
      loader: "ts",
    }));
  },
};

const common = { bundle: true, outdir: "dist", logLevel: "warning" };

await build({
  ...common,
  entryPoints: { cli: "src/cli/main.ts", writer: "src/pipeline/thread/main.ts" },
  outExtension: { ".js": ".cjs" },
  platform: "node",
  target: "node20",
  packages: "external",
  define: { "import.meta.url": "__filename" },
  plugins: [plainTests],
});
await build({
  ...common,
  entryPoints: ["src/output/report/viewer/main.ts", "src/output/report/viewer/main.css"],
  outbase: "src",
});
