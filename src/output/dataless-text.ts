/** What is said of the connections that show no data. */
import type { Dataless } from "../annotation/dataless.js";
import { bytes, counted, endpoint, seconds } from "../annotation/units.js";

const SHOWN_GROUPS = 5;

/** A few sentences for each of the first groups, and one for the rest. */
export function datalessText(groups: readonly Dataless[], shown: number = SHOWN_GROUPS): string[] {
  const rest = groups.slice(shown).reduce((sum: number, group: Dataless): number => sum + group.connections, 0);
  const more = `Failed, or show only their ACKs: ${counted(rest, "more connection")}. tcplens summary --all lists them.`;
  return [...groups.slice(0, shown).map(describe), ...(rest > 0 ? [more] : [])];
}

function describe(group: Dataless): string {
  const { address, port = 0, server_name: name, connections, stream } = group;
  const end = address === undefined ? "other addresses" : endpoint(address, port) + (name ? ` (${name})` : "");
  const frame = `frame ${group.first_frame}${stream === undefined ? "" : `, stream ${stream}`}`;
  const where = connections === 1 ? `(${frame})` : `(the first at ${frame})`;
  const attempts = `${counted(connections, "connection")} to ${end}`;
  const [was, it] = connections === 1 ? ["was", "it"] : ["were", "them"];
  const syns = counted(group.syns, "SYN") + (group.syns > connections ? ` over ${seconds(group.seconds)}` : "");
  switch (group.kind) {
    case "refused":
      return `${attempts} ${was} refused with a reset ${where}. Nothing listens on that port, or a firewall rejects ${it}.`;
    case "unanswered":
      return (
        `${attempts} got no SYN-ACK and no reset after ${syns} ${where}. ` +
        `The host is down or unreachable, a firewall drops ${it}, or the capture lacks that direction.`
      );
    case "unfinished":
      return (
        `${attempts} got a SYN-ACK that the client never acknowledged ${where}. ` +
        "It is lost on the way back, or the client gave up or was only scanning."
      );
    case "acks_only":
      return (
        `The capture holds only the ACKs of ${bytes(group.bytes)} from ${end}, in ${counted(connections, "connection")} ` +
        `${where}. To analyse that sender, capture both directions: check the filter, the mirror port and the routes.`
      );
  }
}
