// Compiles the dashboard as a TypeScript literal against Grafana's published types, which rejects
// unknown keys as well as wrong values.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const TYPES = `
import type * as grafana from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

// JSON spells enums as strings, and Grafana fills in what is left out.
type Json<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]?: Json<T[K]> } : T;

// The published types leave queries to each data source. These are the Prometheus keys in use.
type Query = { refId: string; expr: string; legendFormat?: string; interval?: string; instant?: boolean; range?: boolean; format?: "table" };
type Annotation = grafana.AnnotationQuery & Record<"expr" | "step" | "titleFormat" | "textFormat" | "tagKeys", string>;

type Panel<Options, Custom> = Json<Omit<grafana.Panel, "options" | "fieldConfig" | "targets"> & {
  options: Options;
  targets: Query[];
  fieldConfig: Omit<grafana.FieldConfigSource, "defaults"> & { defaults: Omit<grafana.FieldConfig, "custom"> & { custom: Custom } };
}>;
type Panels = {
  row: Json<grafana.RowPanel>;
  stat: Panel<stat.Options, never>;
  table: Panel<table.Options, table.FieldConfig>;
  timeseries: Panel<series.Options, series.FieldConfig>;
};
type Board = Json<Omit<grafana.Dashboard, "panels" | "annotations"> & { annotations: { list: Annotation[] } }>;
`;

/** @type {(value: unknown, type: string) => string} */
const typed = (value, type) => `(${JSON.stringify(value, null, 1)}) satisfies ${type};`;

/**
 * An override sets `custom.NAME`, which is then checked as the default of that name would be.
 * @param {{id: string, value: unknown}} property
 */
const asDefault = ({ id, value }) => id.split(".").reduceRight((inner, key) => ({ [key]: inner }), value);

const path = new URL("../../monitoring/grafana-dashboard.json", import.meta.url);
const { panels, ...board } = JSON.parse(readFileSync(path, "utf8"));
const checks = [TYPES, typed(board, "Board")];
for (const panel of panels) {
  const type = `Panels["${panel.type}"]`;
  checks.push(typed(panel, type));
  for (const override of panel.fieldConfig?.overrides ?? []) {
    for (const property of override.properties) {
      checks.push(typed({ fieldConfig: { defaults: asDefault(property) } }, type));
    }
  }
}

const name = fileURLToPath(new URL("dashboard.ts", import.meta.url));
/** @type {ts.CompilerOptions} */
const options = { strict: true, skipLibCheck: true, types: [], module: ts.ModuleKind.Preserve, target: ts.ScriptTarget.ES2022 };
const host = ts.createCompilerHost(options);
host.readFile = (/** @type {string} */ file) => (file === name ? checks.join("\n") : ts.sys.readFile(file));
const faults = ts.getPreEmitDiagnostics(ts.createProgram([name], options, host));
console.log(ts.formatDiagnosticsWithColorAndContext(faults, host) || `${panels.length} panels fit Grafana's types`);
process.exitCode = faults.length > 0 ? 1 : 0;
