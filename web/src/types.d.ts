// What the service sends. /openapi.json describes the same shapes.

type Cell = string | number | boolean | null | undefined;
type Row = Readonly<Record<string, Cell>>;

interface Column {
  name: string;
  help: string;
  kind: string;
  keywords: string[];
  default: string | null;
  required: boolean;
  wildcard: boolean;
  declares: boolean;
  refers: string[];
}

interface Catalogue {
  tables: { name: string; about: string; columns: Column[] }[];
  settings: Column[];
  results: { name: string; figures: { name: string; help: string; unit: string }[] }[];
}

interface Problem {
  source?: string | null;
  table: string | null;
  row: number | null;
  line: number | null;
  column: string | null;
  value: string | null;
  message: string;
  repeats: number;
}

interface Stored {
  id: string;
  name: string;
  revision: number;
  updated: string;
  tables: { name: string; rows: number }[];
}

interface Run {
  id: string;
  state: "queued" | "running" | "done" | "failed" | "cancelled";
  progress: number;
  error: string | null;
  problems: Problem[];
  warnings: Problem[];
}

interface Layout {
  nodes: { name: string; kind: string; x: number; y: number }[];
  links: { from: string; to: string; lane: boolean; sourcing: boolean }[];
  omitted_links: number;
}

interface Replay {
  days: number;
  frames: number[];
  sites: { name: string; stock: number[]; shortage: number[]; closed: boolean[] }[];
  lanes: { from: string; to: string; closures: [number, number][] }[];
  shipments: { lane: number; departure: number; arrival: number | null; units: number; count: number }[];
  aggregated: boolean;
}

type Figures = Record<string, any>;
