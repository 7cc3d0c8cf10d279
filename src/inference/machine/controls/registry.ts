import { BBR } from "./bbr.js";
import type { ControlKind } from "./control.js";
import { BARE_CUBIC, CUBIC } from "./cubic.js";
import { DCTCP } from "./dctcp.js";
import { FREE } from "./free.js";
import { EARLY_RENO, RENO } from "./reno.js";
import { TAHOE } from "./tahoe.js";

/** Every control that competes to explain a sender. */
export const CONTROLS: readonly ControlKind[] = [CUBIC, BARE_CUBIC, RENO, EARLY_RENO, TAHOE, DCTCP, BBR, FREE];
