import type * as schema from '@grafana/schema';

type Json<T> = T extends string ? `${T}`
  : T extends (infer Item)[] ? Json<Item>[]
  : T extends object ? { [Key in keyof T]?: Json<T[Key]> }
  : T;

type PanelOf<Type, Options, Custom> = Json<Omit<schema.Panel, 'type' | 'options' | 'fieldConfig'>> & {
  type: Type;
  options: Json<Options>;
  fieldConfig: {
    defaults: Json<Omit<schema.FieldConfig, 'custom'>> & { custom?: Json<Custom> };
    overrides: schema.FieldConfigSource['overrides'];
  };
};

interface StatOptions extends schema.SingleStatBaseOptions {
  colorMode: schema.BigValueColorMode;
  graphMode: schema.BigValueGraphMode;
  textMode: schema.BigValueTextMode;
}

type QscaleDashboard = Json<Omit<schema.Dashboard, 'panels'>> & {
  panels: (
    | schema.RowPanel
    | PanelOf<'timeseries', schema.OptionsWithLegend & schema.OptionsWithTooltip, schema.GraphFieldConfig>
    | PanelOf<'stat', StatOptions, never>
    | PanelOf<'bargauge', schema.SingleStatBaseOptions & { displayMode: schema.BarGaugeDisplayMode }, never>
  )[];
};
