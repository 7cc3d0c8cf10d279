import type { Annotation, Flow } from "../annotation/annotation.js";
import { Text, writeDecimal } from "../annotation/ascii.js";
import { FieldText } from "../annotation/field-text.js";
import { FIELDS, type Field } from "../annotation/fields.js";
import type { BufferedOutput } from "./buffered-output.js";
import { packetRow } from "./packet-row.js";

const FRAME_COLUMNS = ["frame", "time", "src", "src_port", "dst", "dst_port"];
const COMMA = 0x2c;
const NEWLINE = 0x0a;
/** More than any cell takes: the longest is an IPv6 address. */
const MAX_CELL_BYTES = 48;
const MAX_ROW_BYTES = (FRAME_COLUMNS.length + FIELDS.length) * MAX_CELL_BYTES;

/** Writes a line for each TCP frame, as CSV or as JSON. No value needs quoting: each is a number, a word or an address. */
export class PacketTable {
  readonly watched: boolean;
  private readonly output: BufferedOutput;
  private readonly json: boolean;
  private readonly cells: readonly FieldText[] = FIELDS.map((field: Field): FieldText => new FieldText(field, ""));
  private readonly flowCells: WeakMap<Flow, Text> = new WeakMap();
  private hasRows: boolean = false;

  constructor(output: BufferedOutput, json: boolean) {
    this.watched = output.watched;
    this.output = output;
    this.json = json;
    if (!json) output.text(`${[...FRAME_COLUMNS, ...FIELDS.map((field: Field): string => field.name)].join(",")}\n`);
  }

  release(annotation: Annotation | undefined, frame: number, time: number): void {
    if (annotation === undefined) return;
    this.hasRows = true;
    if (this.json) this.output.text(`${JSON.stringify(packetRow(annotation, frame, time))}\n`);
    else this.writeCsv(annotation, frame, time);
  }

  /** The header waits for a row, so that input that is refused prints nothing. */
  async flush(): Promise<void> {
    if (this.hasRows) await this.output.flush();
  }

  private writeCsv(annotation: Annotation, frame: number, time: number): void {
    const page = this.output.reserve(MAX_ROW_BYTES);
    const { buffer, view } = page.bytes;
    let at = writeDecimal(view, page.used, frame, 0);
    view.setUint8(at++, COMMA);
    const nanoseconds = Math.round(time * 1e9);
    at = Number.isSafeInteger(nanoseconds) ? writeDecimal(view, at, nanoseconds, 9) : at + buffer.write(`${time}`, at);
    at = this.cellsOf(annotation.flow).write(view, at);
    for (let i = 0; i < this.cells.length; i++) {
      view.setUint8(at++, COMMA);
      at = this.cells[i].write(view, at, annotation);
    }
    view.setUint8(at++, NEWLINE);
    page.used = at;
  }

  private cellsOf(flow: Flow): Text {
    let cells = this.flowCells.get(flow);
    if (!cells) {
      cells = new Text(`,${flow.src},${flow.srcPort},${flow.dst},${flow.dstPort}`);
      this.flowCells.set(flow, cells);
    }
    return cells;
  }
}
