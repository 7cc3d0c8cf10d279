import type { Flavor } from "../../../annotation/annotation.js";
import type { Start } from "../machine.js";
import type { Moment, Terms } from "../moment.js";
import type { Phase } from "../recovery.js";
import type { Stack } from "../stacks.js";
import type { Window } from "../window.js";

/** What a sender's first packets show that bears on its choice of control. */
export interface Traits {
  readonly sack: boolean;
  /** ECN is known to be in use. */
  readonly marked: boolean;
  /** It sets PSH at the end of each burst, as only Linux does. */
  readonly pushesBursts: boolean;
}

/** What is known of a congestion control before one runs. */
export interface ControlKind {
  readonly name: string;
  /** How far its fast recovery goes: it has none, it ends at the first new ACK, or it repairs the whole window. */
  readonly recovery: "none" | "first_ack" | "whole";
  /** It sends by a clock, and sets its window itself, in place of the stack's recovery and validation. */
  readonly paces: boolean;
  flavor(stack: Stack, terms: Terms): Flavor;
  /** How likely it is on a stack that ships with another control. */
  share(stack: Stack, traits: Traits): number;
  create(start: Start): Control;
}

/** How a window grows and is cut. A control owns its state; events go in, and a window comes out. */
export abstract class Control {
  /** Sets ssthresh after a loss or a mark. `used` is the window to cut from. */
  abstract cut(window: Window, used: number, byEcn: boolean): void;

  /** An ACK outside recovery opens a window that is in use. */
  abstract grow(window: Window, acked: number, time: number): void;

  /** `from` is of the same class. */
  copy(_from: this): void {}

  /** Every ACK, before the window changes. */
  onAck(_window: Window, _moment: Moment, _phase: Phase): void {}

  /** Every send, for a control that paces. */
  onSend(_window: Window, _moment: Moment, _phase: Phase, _signals: number): void {}

  onTimeout(): void {}

  /** Sending resumes at `time`, after `seconds` with nothing outstanding. */
  onIdle(_seconds: number, _time: number): void {}

  /** The window is about to be corrected to `cwnd`. */
  onMove(_window: Window, _cwnd: number): void {}

  /** By what share of the window its last cut may be wrong, beyond rounding. */
  get cutDoubt(): number {
    return 0;
  }

  /** By how many segments its window may be wrong, through measurements that the sender made a little differently. */
  get doubt(): number {
    return 0;
  }

  /** The same upwards, where that is more. */
  get excess(): number {
    return this.doubt;
  }

  /** For a control that paces: segments a second at its usual gain and at its highest, and the flight that it aims at. */
  get rate(): number {
    return Number.POSITIVE_INFINITY;
  }

  get topRate(): number {
    return Number.POSITIVE_INFINITY;
  }

  get pipe(): number {
    return Number.NaN;
  }
}
