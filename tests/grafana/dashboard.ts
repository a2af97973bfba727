// Grafana's published dashboard type, with each panel's options held to its own plugin's type.
import type { Dashboard, FieldConfigSource, Panel } from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

interface PluginPanel<Type, Options, Custom> extends Omit<Panel, "type" | "options" | "fieldConfig"> {
  type: Type;
  options: Options;
  fieldConfig: FieldConfigSource<Custom>;
}

export interface CheckedDashboard extends Omit<Dashboard, "panels"> {
  panels: Array<
    | PluginPanel<"stat", stat.Options, {}>
    | PluginPanel<"table", table.Options, table.FieldConfig>
    | PluginPanel<"timeseries", series.Options, series.FieldConfig>
  >;
}
