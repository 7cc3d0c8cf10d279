import type { Flavor } from "../../../annotation/annotation.js";
import type { Stack } from "../stacks.js";
import type { Control, ControlKind, Traits } from "./control.js";
import { Reno } from "./reno.js";

/** Reno's window without its fast recovery: every loss is followed by slow start from one segment. */
export const TAHOE: ControlKind = {
  name: "tahoe",
  recovery: "none",
  paces: false,
  flavor: (): Flavor => "tahoe",
  share: ({ counts }: Stack, { sack }: Traits): number => (counts !== "acks" ? 0 : sack ? 0.005 : 0.1),
  create: (): Control => new Reno(),
};
