import { type Mutant, rules } from "./mutant.js";

// biome-ignore format: a table, with one rule to a line
export const TCPCSM: Mutant[] = [
  ...rules("inference/methods/tcpcsm/cause.ts", "inference/tcpcsm.test.ts", [
    ["tcpcsm III.B: a timeout is what remains", 'return atEdge ? "timeout" : "unknown";', 'return "unknown";', "A: a timeout"],
    ["tcpcsm III.B: a timeout in loss recovery", 'if (!signs.byTimer) return "after_timeout";', 'return "after_timeout";', "D: a timeout"],
    ["tcpcsm III.B: a timeout in fast recovery", "if (phase === FAST_RECOVERY) return this.inFastRecovery(step, signs);", 'if (phase === FAST_RECOVERY) return "fast";', "F: a timeout"],
  ]),
  ...rules("inference/methods/tcpcsm/cause.ts", "inference/causes.test.ts", [
    ["tcpcsm III.D: a listed segment is a fast retransmit", "if (listed && (!byTimer", "if (false && (!byTimer", "figure 2"],
    ["tcpcsm III.D: the list is in the capture's order", "return this.signs.shownLater(step, send);", "return false;", "echo lags"],
    ["tcpcsm III.B: one duplicate ACK is not enough", "ack.duplicates >= outstanding - 1", "true", "need data to have been SACKed"],
    ["tcpcsm III.E: a SACK starts fast recovery", "if (ack.sacked > 0 && atEdge", "if (false && atEdge", "soon after a SACK"],
    ["tcpcsm III.E: data must have been SACKed", "if (ack.sacked > 0 && atEdge", "if (atEdge", "SACK is older"],
    ["tcpcsm III.E: the resend must be of the left edge", "&& atEdge && prompt", "&& prompt", "of the left edge"],
    ["tcpcsm III.E: within the time of the handshake", "sinceSack < (this.trace.handshakeRoundTrip || this.rtt.smoothed)", "Number.isFinite(sinceSack)", "time of the handshake"],
    ["tcpcsm departure: a timer that is due outweighs III.E", "prompt && !(byTimer && timerIsDue)", "prompt", "give way to a timer"],
    ["tcpcsm departure: a SACK may release a resend after new data", "return overtaken && (!byTimer || signs.carriesOn);", "return false;", "limited transmit"],
    ["tcpcsm departure: early retransmit", "ack.duplicates >= outstanding - 1", "false", "RFC 5827"],
    ["tcpcsm departure: a listed segment that waited is a timeout's", "return listed && byTimer && timerIsDue", "return false && byTimer && timerIsDue", "waited long after"],
    ["tcpcsm departure: a neglected segment is a timeout's", "signs.neglected &&", "false &&", "passed it over"],
    ["tcpcsm departure: a sender that carries on had no timeout", 'if (this.trace.usesSack && signs.carriesOn) return "fast";', "", "more data follows"],
    ["tcpcsm departure: RACK resends twice", "if (this.usesRack && signs.overtaken && signs.wait", "if (false && signs.overtaken && signs.wait", "is RACK's"],
    ["tcpcsm departure: a timeout may be taken back", "if (usesSack && signs.known && again", "if (false && signs.known && again", "goes back to the same"],
    ["tcpcsm departure: a repair may follow the end of recovery", "recovery.justEnded &&", "false &&", "ends a recovery"],
    ["tcpcsm departure: a smaller MTU is no timeout", 'if (send.resized) return "unknown";', "", "smaller MTU"],
  ]),
  ...rules("inference/methods/tcpcsm/signs.ts", "inference/causes.test.ts", [
    ["tcpcsm III.B: a short timer is a timer", "|| silent)", ")", "a timer of 20 ms"],
    ["tcpcsm III.E: no new data since the SACK", "this.sackTime = Number.NEGATIVE_INFINITY;", "", "no new data"],
  ]),
  ...rules("inference/methods/tcpcsm/signs.ts", "inference/tcpcsm.test.ts", [
    ["tcpcsm III.C: the stack sets the duplicate threshold", "ack.duplicates !== this.stack.duplicateThreshold", "ack.duplicates !== 3", "G: Windows XP"],
  ]),
  ...rules("inference/machine/recovery.ts", "inference/tcpcsm.test.ts", [
    ["tcpcsm III.F: recovery ends on the ACK", "const left = this.leave();", "const left = 0;", "H: a standard"],
    ["tcpcsm III.F: a partial ACK does not end it", "this.recover = ack.una + outstanding;", "this.recover = ack.una + 1;", "I: a partial ACK"],
    ["tcpcsm III.F: F-RTO", "undo.byFrto(moment, coversResend)", "false", "L: F-RTO"],
    ["tcpcsm III.F: DSACK", "this.undo.byDsack(ack, terms)", "false", "K: a needless"],
  ]),
  ...rules("inference/machine/undo.ts", "inference/causes.test.ts", [
    ["tcpcsm III.F: a DSACK must be for the episode's data", "|| ack.dsackStart >= this.end", "", "DSACK of later data"],
  ]),
  ...rules("inference/machine/recovery.ts", "inference/causes.test.ts", [
    ["tcpcsm III.F: duplicate ACKs change no state", "if (ack.ecnEcho && heedsEcn", "if (ack.duplicates === 3 && this.phase === OPEN) signals |= this.startFast(moment); if (ack.ecnEcho && heedsEcn", "start no recovery"],
    ["tcpcsm departure: a timeout taken back starts no new recovery", "phase === LOSS_RECOVERY && this.sack", "false", "goes back to the same"],
  ]),
  ...rules("flow/send-log.ts", "inference/causes.test.ts", [
    ["tcpcsm III.D: a lower IP ID shows reordering", "if (this.ids.rising) return this.ids.step(ipId) < 0", "if (this.ids.rising) return false", "older IP ID"],
  ]),
  ...rules("flow/duplicates.ts", "inference/causes.test.ts", [
    ["tcpcsm III.D: an equal IP ID shows a copy", "age < SAME_ID_SECONDS", "false", "network's copy"],
  ]),
];
