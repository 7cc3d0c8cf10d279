/** The Wireshark fields that are read from tshark's JSON. */
const NAMES = [
  "frame_raw",
  "frame.number",
  "frame.time_epoch",
  "frame.time_relative",
  "frame.len",
  "frame.cap_len",
  "frame.encap_type",
  "frame.interface_id",
  "frame.protocols",
  "frame.comment",
  // The name of each layer that -j or -J left out.
  "filtered",
  "eth.src",
  "eth.dst",
  "vlan.id",
  "mpls.label",
  "vxlan.vni",
  "sll.pkttype",
  "sll.ifindex",
  "sll.src.eth",
  "wlan.ra",
  "wlan.ta",
  "wlan.fc.retry",
  "icmp.type",
  "icmpv6.type",
  "ip.src",
  "ip.dst",
  "ip.len",
  "ip.hdr_len",
  "ip.id",
  "ip.ttl",
  "ip.proto",
  "ip.dsfield",
  "ipv6.src",
  "ipv6.dst",
  "ipv6.plen",
  "ipv6.nxt",
  "ipv6.hlim",
  "udp.srcport",
  "udp.dstport",
  "udp.payload",
  "tcp.payload",
  "tcp.stream",
  "tcp.srcport",
  "tcp.dstport",
  "tcp.seq",
  "tcp.seq_raw",
  "tcp.ack",
  "tcp.ack_raw",
  // With -x, the two keys above also stand for the bytes of tcp.seq and tcp.ack, so these bytes are read instead.
  "tcp.seq_raw_raw",
  "tcp.ack_raw_raw",
  "tcp.flags",
  "tcp.window_size_value",
  "tcp.len",
  "tcp.hdr_len",
  "tcp.options",
  "tcp.options.mss_val",
  "tcp.options.wscale.shift",
  "tcp.options.sack_perm",
  "tcp.options.timestamp.tsval",
  "tcp.options.timestamp.tsecr",
  "tcp.options.sack_le",
  "tcp.options.sack_re",
] as const;

export type FieldName = (typeof NAMES)[number];

/** Each field under all its keys: `tcp.len` in `-T json`, `tcp_tcp_len` in `-T ek`, and `tcp_len` there with `-e`. */
export const FIELD_OF_KEY: ReadonlyMap<string, FieldName> = new Map(
  NAMES.flatMap((name: FieldName): [string, FieldName][] => {
    const flat = name.replaceAll(".", "_");
    return [name, flat, `${name.split(".")[0]}_${flat}`].map((key: string): [string, FieldName] => [key, name]);
  }),
);

/** A value that tshark would not have written. */
export class BadValue extends Error {
  constructor(name: FieldName, value: string) {
    super(`${name} cannot be ${JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}...` : value)}`);
  }
}

/** The fields of one frame. A field that the frame has several times, as in a tunnel, has its values outermost first. */
export class FrameFields {
  private readonly values: Map<FieldName, string[]> = new Map();

  get isEmpty(): boolean {
    return this.values.size === 0;
  }

  add(name: FieldName, value: string): void {
    const values = this.values.get(name);
    if (values) values.push(value);
    else this.values.set(name, [value]);
  }

  has(name: FieldName): boolean {
    return this.values.has(name);
  }

  all(name: FieldName): readonly string[] {
    return this.values.get(name) ?? [];
  }

  /** The names that the frame has, in the order of their first values. */
  names(): FieldName[] {
    return [...this.values.keys()];
  }

  /** A negative index counts from the last value. */
  text(name: FieldName, index: number = 0): string | undefined {
    return this.values.get(name)?.at(index);
  }

  /** A whole number of so many bits, in decimal or after `0x`. */
  number(name: FieldName, bits: number, index: number = 0): number | undefined {
    const text = this.text(name, index);
    if (text === undefined) return undefined;
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (!Number.isInteger(value) || value < 0 || value >= 2 ** bits) throw new BadValue(name, text);
    return value;
  }

  /** Hexadecimal bytes, with or without colons. */
  bytes(name: FieldName, index: number = 0): Buffer | undefined {
    const text = this.text(name, index);
    if (text === undefined) return undefined;
    const digits = text.replaceAll(":", "");
    const bytes = Buffer.from(digits, "hex");
    if (bytes.length * 2 !== digits.length) throw new BadValue(name, text);
    return bytes;
  }

  /** tshark's versions and formats spell truth as `1`, `true` or `True`. */
  flag(name: FieldName): boolean {
    return /^(1|true)$/i.test(this.text(name) ?? "");
  }
}
