import type { Flow } from "../annotation/annotation.js";
import type { Dataless } from "../annotation/dataless.js";
import type { SenderOutline, SenderSummary } from "../annotation/summary.js";

export interface Progress {
  /** Of the input as it is stored, before any decompression; of a format that Wireshark converts, as converted. */
  bytesRead: number;
  /** Absent when the input is not a file, or is converted. */
  totalBytes?: number;
  frames: number;
  /** The Unix time of the latest frame, in seconds. */
  captureTime?: number;
}

export interface AnalysisOptions {
  /** Analyse only connections with one of these ports at either end. Default: all. */
  ports?: readonly number[];
  /** Analyse only connections with one of these addresses, or prefixes such as `10.0.0.0/8`, at either end. Default: all. */
  hosts?: readonly string[];
  /** Analyse only the connections with these numbers, which are Wireshark's `tcp.stream`. Default: all. */
  streams?: readonly number[];
  /** How many senders to keep in `Analysis.senders`. Each takes about 2 kB. Default: all. */
  top?: number;
  /** Called for each sender when its connection has ended, or the capture has. */
  onSender?(summary: SenderSummary, flow: Flow): void;
  /** The same without the papers' results. With `top: 0` and no `onSender`, those are not worked out. */
  onOutline?(outline: SenderOutline): void;
  /** Called at the start, and after each chunk of input. */
  onProgress?(progress: Progress): void;
  /** Stops the work at the next chunk of input, with the signal's reason as the error. */
  signal?: AbortSignal;
  /** Ends a stream or a pipe at once, as if nothing more came, so that the work finishes with what it has. */
  stop?: AbortSignal;
}

/** What was found in a whole capture. */
export interface Analysis {
  frames: number;
  /** The frames that were analysed: those with a TCP segment of a chosen connection. */
  tcpFrames: number;
  /** The directions that carried data. */
  senderCount: number;
  /** The `top` of them with the most bytes, biggest first. */
  senders: SenderSummary[];
  /** The connections that failed, and the transfers of which the capture has only the ACKs. */
  dataless: Dataless[];
  /** Problems of the input as a whole, each as `name: explanation`. A sender's own are in its summary. */
  warnings: string[];
}
