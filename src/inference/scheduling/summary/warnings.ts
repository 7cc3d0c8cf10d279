import { ABSENT } from "../../../decode/segment.js";
import { FAULTS, type Fault } from "../../../flow/faults.js";
import type { Sender } from "../sender.js";

const NAMES = Object.keys(FAULTS) as readonly Fault[];

function scaleUnknown({ trace }: Sender): boolean {
  return trace.peer.acknowledges && trace.peer.scaleWindow(1, false, trace.own) === ABSENT;
}

export function warnings(sender: Sender): string[] {
  const { trace } = sender;
  const own: Partial<Record<Fault, boolean>> = {
    no_handshake: !trace.own.syn || (!trace.peer.syn && trace.peer.acknowledges),
    window_scale_unknown: scaleUnknown(sender),
    one_direction: !trace.peer.acknowledges,
    position_unknown: trace.peer.acknowledges && !sender.viewKnown && !trace.coarse,
    offload: trace.offloaded,
  };
  return NAMES.filter((fault: Fault): boolean => own[fault] ?? trace.faults.has(fault)).map(
    (fault: Fault): string => `${fault}: ${FAULTS[fault]}`,
  );
}
