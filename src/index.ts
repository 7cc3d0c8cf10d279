export type {
  Cause,
  CwndBasis,
  EventName,
  Flavor,
  Flow,
  Limit,
  Reason,
  RttBasis,
  State,
} from "./annotation/annotation.js";
export type { Dataless, DatalessKind } from "./annotation/dataless.js";
export type { RttSummary } from "./annotation/papers.js";
export type { CapturePoint, ReasonSummary, SenderOutline, SenderSummary } from "./annotation/summary.js";
export type { Input } from "./capture/input.js";
export { InputError, OutputError, TcplensError, UsageError } from "./errors.js";
export { collectBeforeExit } from "./exit.js";
export type { Output } from "./output/destination.js";
export type { PacketRow } from "./output/packet-row.js";
export type { Analysis, AnalysisOptions, Progress } from "./pipeline/analysis.js";
export { type AnnotateOptions, type AnnotateResult, annotate, packets, summarize } from "./pipeline/commands.js";
